/** Swagger UI sends what it makes up for a schema. These examples stand in where that would be refused. */

import type { SchemaType } from 'mongoose';
import type { Field } from '../../schema/field';
import { isArray, type PlainObject } from '../../util/objects';
import type { JsonSchema } from './values';

/** One of Mongoose's validators. A bound is under the name of its type. */
type Validator = PlainObject & { type?: string };

const BOUNDS = ['min', 'max', 'minlength', 'maxlength'];

/** The validators that say which values pass. */
const PREDICTABLE = ['required', 'enum', ...BOUNDS];

/** Whether a value must hold the id of a record, which no description can know. */
function needsRecord(field: Field, above: Field[] = []): boolean {
  if (field.reference) return true;
  if (above.includes(field)) return false;
  const needed = [...(field.shape?.fields.values() ?? [])].filter(({ required }) => required);
  return [...needed, ...(field.value ? [field.value] : [])].some((child) =>
    needsRecord(child, [...above, field]),
  );
}

function withinBounds({ kind }: Field, validators: Validator[]): unknown {
  const [min, max, minlength = 0, maxlength] = BOUNDS.map(
    (name) => validators.find(({ type }) => type === name)?.[name],
  );
  if (kind === 'string' && (minlength || maxlength))
    return 'string'.padEnd(Number(minlength), 'g').slice(0, maxlength as number | undefined);
  const bound = min ?? max;
  return typeof bound === 'number' || bound instanceof Date ? bound : undefined;
}

/** The `examples` of a path in a body, if it needs any. Where no good value is known, it gets none. */
export function bodyExamples(field: Field, declared: SchemaType | undefined): JsonSchema {
  const validators = (declared?.validators ?? []) as Validator[];
  const isUnknown =
    needsRecord(field) || validators.some(({ type = '' }) => !PREDICTABLE.includes(type));
  if (isUnknown && !field.required) return { examples: [field.depth > 0 ? [] : null] };
  const value = field.depth > 0 || field.enum ? undefined : withinBounds(field, validators);
  return value === undefined ? {} : { examples: [value] };
}

/** A JSON Patch that sets the first path of a merge patch that takes any text. */
export function jsonPatchExample({ properties = {} }: JsonSchema): PlainObject[] {
  return Object.entries(properties as Record<string, JsonSchema>)
    .filter(([, { type }]) => (isArray(type) ? type : [type]).includes('string'))
    .filter(([, schema]) => !['enum', 'format', 'examples', 'writeOnly'].some((key) => schema[key]))
    .slice(0, 1)
    .map(([name]) => name.replaceAll('~', '~0').replaceAll('/', '~1'))
    .map((name) => ({ op: 'add', path: `/${name}`, value: 'string' }));
}
