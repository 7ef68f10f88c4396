import type { PlainObject } from '../../util/objects';
import type { Field, Kind } from '../../schema/field';
import type { Operator } from '../../operators/table';

export type JsonSchema = PlainObject;

const text = (more: JsonSchema) => ({ type: 'string', ...more });

/** How each kind of value looks in a response. Any other may look like anything. */
const SHOWN: Partial<Record<Kind, JsonSchema>> = {
  string: { type: 'string' },
  number: { type: 'number' },
  int32: { type: 'integer', format: 'int32' },
  bigint: text({ pattern: '^-?\\d+$', examples: ['1'] }),
  decimal: text({ examples: ['9.99'] }),
  boolean: { type: 'boolean' },
  date: text({ format: 'date-time' }),
  objectId: text({ pattern: '^[0-9a-fA-F]{24}$', examples: ['5f1d7f3e9b1e8a3a4c8b4567'] }),
  uuid: text({ format: 'uuid', examples: ['3f2504e0-4f89-41d3-9a0c-0305e82c3301'] }),
};

export function shownSchema({ kind, members, enum: values }: Field): JsonSchema {
  if (members) return { anyOf: members.map(shownSchema) };
  return { ...SHOWN[kind], ...(values && { enum: [...values] }) };
}

const DATE = text({
  description: 'An ISO 8601 instant, a whole year, month or day, or a relative date such as now-7d',
  examples: ['2024-03-01'],
});

/** How a value is written in a URL. */
export function sentSchema(field: Field): JsonSchema {
  const { kind, members } = field;
  if (members) return { anyOf: members.filter((one) => !one.shape).map(sentSchema) };
  if (kind === 'date') return DATE;
  return SHOWN[kind] ? shownSchema(field) : { type: 'string' };
}

export const listOf = (items: JsonSchema, more?: JsonSchema) => ({ type: 'array', items, ...more });

const exactly = (count: number) => ({ minItems: count, maxItems: count });

/** The operands that are no values of the path. */
const OPERANDS: Partial<Record<Operator['name'], JsonSchema>> = {
  exists: { type: 'boolean' },
  isnull: { type: 'boolean' },
  isempty: { type: 'boolean' },
  size: { type: 'integer', minimum: 0 },
  mod: listOf({ type: 'integer' }, { ...exactly(2), examples: [[10, 2]] }),
  near: text({ examples: ['59.91,10.75,25km'] }),
  within: listOf({ type: 'number' }, { minItems: 4, examples: [[59, 10, 60, 11]] }),
  contains: { type: 'string' },
  starts: { type: 'string' },
  ends: { type: 'string' },
  regex: { type: 'string' },
};

export function operandSchema(
  { name, takes }: Operator,
  field: Field,
  value = sentSchema(field),
): JsonSchema {
  if (takes === 'list') return listOf(value);
  return OPERANDS[name] ?? (typeof takes === 'string' ? value : listOf(value, exactly(takes[0])));
}

/** Swagger UI fills an object that has no example with every key, and sends them all. */
export const EMPTY_OBJECT = { example: {} };

/** A parameter of the query string. A list is written with commas. */
export const parameter = (name: string, description: string, schema: JsonSchema): Parameter => ({
  name,
  in: 'query',
  description,
  schema,
  ...(schema.type === 'array' && { style: 'form', explode: false }),
  ...(schema.type === 'object' && { style: 'deepObject', explode: true, ...EMPTY_OBJECT }),
});

export type Parameter = PlainObject & { name: string };
