import type { Schema } from 'mongoose';
import { refuse } from '../../errors';
import type { WriteRules } from '../../policy/write-rules';
import { type Field, MIXED, type ObjectType } from '../../schema/field';
import { toJson } from '../../util/json';
import { isArray, joinPath, type PlainObject } from '../../util/objects';
import type { PlanContext } from '../context';
import { childOf } from './body';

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
  get(path: string): unknown;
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

  /** For the objects of a patched copy of the record: what each is a copy of. */
  copiedFrom?: WeakMap<object, object>;
}

export const isAbsent = (value: unknown) => value === undefined || value === null;

export const refuseUnwritable = () =>
  refuse('not_allowed', 'this path cannot be written; expected it left out or unchanged');

const mappingOf = (schema: Schema) =>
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

/** For each item of an array, the position of the stored element that it leaves unchanged, if any. */
export function unchangedPositions(
  items: unknown[],
  { stored, shown }: BodyNode,
): (number | undefined)[] {
  if (!isArray(stored) || !isArray(shown)) return [];
  // A getter may show an element as other text. But a transform may reorder them, so the stored text wins.
  const lists = shown.length === stored.length ? [shown, stored] : [stored];
  const positions = new Map(
    lists.flatMap((list) => list.map((one, at) => [toJson(one), at] as const)),
  );
  return items.map((item) => positions.get(toJson(item)));
}

/** The place of a child. `written` is its name in the body, which may be an alias. */
export function enter(parent: BodyNode, name: string, written = name): BodyNode {
  const { shape, value } = parent.field;
  return {
    ...parent,
    param: joinPath(parent.param, written),
    keys: [...parent.keys, name],
    field: shape?.fields.get(name) ?? value ?? MIXED,
    stored: childOf(parent.stored, name),
    shown: childOf(parent.shown, name),
  };
}
