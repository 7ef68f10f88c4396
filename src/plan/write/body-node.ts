import type { Schema } from 'mongoose';
import { refuse } from '../../errors';
import type { WriteRules } from '../../policy/write-rules';
import { type Field, MIXED, type ObjectType } from '../../schema/field';
import { type PlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';
import type { PlanContext } from '../context';
import { isSameJson, paramUnder } from './body';

/** A record before a write. Both are empty for a new one. */
export interface RecordState {
  stored: PlainObject;
  /** Its JSON, as a client would have read it. */
  shown: PlainObject;
  /** The part of `shown` that the request's `fields`, or else `defaultFields`, select. */
  selected?: PlainObject;
  document?: Holder;
}

/** A loaded document, subdocument or Map. */
export interface Holder {
  $isDefault?(path: string): boolean;
}

/** One value of the body, and what the record has in its place. */
export interface BodyNode {
  /** As the client wrote it. */
  param: string;
  /** Stored, with no array positions. */
  keys: string[];
  field: Field;
  stored: unknown;
  shown: unknown;
  /** The part of `shown` that the request selects. Only that can be left out. */
  selected: unknown;
  /** What holds it, unless that is new. */
  holder: Holder | undefined;
  /** Whether Mongoose takes its holder for new, and so lets an immutable path be set. */
  isNew: boolean;
  replaces: boolean;
}

export interface PlannerSettings {
  rules: WriteRules;
  context: PlanContext;
  isForm: boolean;
  /** Whether a null inside a Mixed value is stored, even where the body merges. */
  keepsNulls: boolean;
  /** Whether a null for a write-only path is an empty input of a form, and so no change. */
  nullIsBlank: boolean;
  /** Whether a stored reference, to a model or its name, is to a record that the caller cannot see. */
  isUnseen: (model: unknown, id: unknown) => boolean;
  /** For the objects of a patched copy of the record: what each is a copy of. */
  copiedFrom?: WeakMap<object, object>;
}

export const isAbsent = (value: unknown) => value === undefined || value === null;

export const refuseUnwritable = () =>
  refuse('not_allowed', 'this path cannot be written; expected it left out or unchanged');

export const mappingOf = (schema: Schema) =>
  (schema as { discriminatorMapping?: { key: string; value: unknown } }).discriminatorMapping;

/** The schema of an object: among discriminators, the one that its stored key names, or else its given one. */
export function schemaOf(
  { schemas }: ObjectType,
  stored: unknown,
  given: unknown,
): Schema | undefined {
  const key = schemas.map(mappingOf).find(Boolean)?.key;
  if (key === undefined) return schemas[0];
  const name = childOf(stored, key) ?? childOf(given, key);
  if (isAbsent(name)) return schemas[0];
  const chosen = schemas.find((schema) => mappingOf(schema)?.value === name);
  if (chosen ?? stored) return chosen ?? schemas[0];
  const names = schemas.flatMap((schema) => mappingOf(schema)?.value ?? []);
  return refuse(
    'invalid_value',
    `expected a ${key} that is one of ${names.map(String).join(', ')}`,
  );
}

/** Whether a value comes back as a read gave it. */
export const isUnchanged = (value: unknown, { shown, selected }: BodyNode) =>
  isSameJson(value, shown) || (selected !== shown && isSameJson(value, selected));

export const isAllSelected = ({ shown, selected }: BodyNode) => isSameJson(selected, shown);

/** The node of a child. `written` is its name in the body, which may be an alias. */
export function enter(parent: BodyNode, name: string, written = name): BodyNode {
  const { shape, value } = parent.field;
  return {
    param: paramUnder(parent.param, written),
    keys: [...parent.keys, name],
    field: shape?.fields.get(name) ?? value ?? MIXED,
    stored: childOf(parent.stored, name),
    shown: childOf(parent.shown, name),
    selected: childOf(parent.selected, name),
    holder: parent.holder,
    isNew: parent.isNew,
    replaces: parent.replaces,
  };
}
