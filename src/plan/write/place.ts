import type { Schema } from 'mongoose';
import { refuse } from '../../errors';
import type { WriteRules } from '../../policy/write-rules';
import { type Field, MIXED, type ObjectType } from '../../schema/field';
import { joinPath, type PlainObject } from '../../util/objects';
import type { PlanContext } from '../context';
import { childOf } from './body';

/** A record before a write. Both are empty for a new one. */
export interface RecordState {
  stored: PlainObject;
  /** Its JSON, as a client would have read it. */
  shown: PlainObject;
  /** What an `immutable` function gets. */
  document?: object;
}

/** One value of the body, and what the record has in its place. */
export interface Place {
  /** As the client wrote it. */
  param: string;
  /** Stored, with no array positions. */
  keys: string[];
  field: Field;
  stored: unknown;
  shown: unknown;
  /** Whether the document or subdocument that holds it is new. */
  isNew: boolean;
  replaces: boolean;
}

export interface PlannerSettings {
  rules: WriteRules;
  context: PlanContext;
  isForm: boolean;
  document: object | undefined;
  /** For the objects of a patched copy of the record: what each is a copy of. */
  origins?: WeakMap<object, object>;
}

export const isAbsent = (value: unknown) => value === undefined || value === null;

export const refuseUnwritable = () =>
  refuse('not_allowed', 'this path cannot be written; expected it left out or unchanged');

/** The schema of an object: among discriminators, the one that its key names. */
export function schemaOf({ schemas }: ObjectType, ...values: unknown[]): Schema | undefined {
  const mappingOf = (schema: Schema) =>
    (schema as { discriminatorMapping?: { key: string; value: unknown } }).discriminatorMapping;
  const key = schemas.map(mappingOf).find(Boolean)?.key ?? '';
  const name = values.map((value) => childOf(value, key)).find((value) => !isAbsent(value));
  return (
    schemas.find((schema) => name !== undefined && mappingOf(schema)?.value === name) ?? schemas[0]
  );
}

/** The place of a child. `written` is its name in the body, which may be an alias. */
export function enter(parent: Place, name: string, written = name): Place {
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
