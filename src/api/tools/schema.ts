/** Makes the schemas of inputs, and checks an input against one. */

import { failure, quote } from '../../errors';
import { isArray, isPlainObject, joinPath, type PlainObject } from '../../util/objects';
import { didYouMean } from '../../util/suggest';
import type { Tool, ToolSchema } from '../types/tools';

/** The most characters that one list of names takes. A model reads every schema on every turn. */
const LIST_LENGTH = 2500;

export const shortened = (text: string, length: number) =>
  text.length > length ? `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;

/** As many items as fit, and how many more there are. */
export function listed(items: readonly string[], length = LIST_LENGTH, separator = ', '): string {
  let used = 0;
  const shown = items.filter((item) => (used += item.length + separator.length) <= length);
  const rest = items.length - shown.length;
  return [...shown, ...(rest > 0 ? [`and ${rest} more`] : [])].join(separator);
}

export const text = (description?: string): ToolSchema => ({
  type: 'string',
  ...(description && { description }),
});

/** One of some names. Too many for an enum are left to the planner, whose refusal has a hint. */
export function oneOf(names: readonly string[], description?: string): ToolSchema | undefined {
  if (names.length === 0) return undefined;
  if (names.join().length <= LIST_LENGTH)
    return { ...text(description), enum: [...new Set(names)] };
  return text([description, `Such as ${listed(names, 300)}`].filter(Boolean).join('. '));
}

export const listOf = (items: ToolSchema | undefined, description: string) =>
  items && ({ type: 'array', description, items } satisfies ToolSchema);

/** What is undefined or false is not offered. */
export function objectOf(
  offered: Record<string, ToolSchema | undefined | false>,
  required: string[] = [],
): Tool['inputSchema'] {
  const entries = Object.entries(offered).filter((entry): entry is [string, ToolSchema] =>
    Boolean(entry[1]),
  );
  return {
    type: 'object',
    properties: Object.fromEntries(entries),
    ...(required.length > 0 && { required }),
  };
}

const TYPES: Record<ToolSchema['type'], [expected: string, fits: (value: unknown) => boolean]> = {
  object: ['an object', isPlainObject],
  array: ['an array', isArray],
  string: ['text in quotes', (value) => typeof value === 'string'],
  number: ['a number', Number.isFinite],
  integer: ['a whole number', Number.isInteger],
  boolean: ['true or false', (value) => typeof value === 'boolean'],
};

export function unknownKey(at: string, key: string, known: string[]) {
  const expected = known.length > 0 ? `one of ${listed(known, 400)}` : 'none';
  const message = `unknown key ${quote(key)}; expected ${expected}`;
  return failure(400, 'unknown_field', at || 'input', message, didYouMean(key, known));
}

/**
 * A copy of an input that has its schema's keys and types, without the nulls that stand for absent
 * keys. Names are for the planner to judge, as is what the keys in `bodies` hold.
 */
export function checked(
  value: unknown,
  { type, items, properties = {}, required = [] }: ToolSchema,
  bodies: readonly string[] = [],
  at = '',
): unknown {
  const [expected, fits] = TYPES[type];
  if (!fits(value)) throw failure(400, 'invalid_value', at || 'input', `expected ${expected}`);
  if (bodies.includes(at)) return value;
  if (items)
    return Array.from(value as unknown[], (item, n) => checked(item, items, bodies, `${at}[${n}]`));
  if (type !== 'object') return value;
  const entries = Object.entries(value as PlainObject).flatMap(([key, child]) => {
    const schema = Object.hasOwn(properties, key) && properties[key];
    if (!schema) throw unknownKey(at, key, Object.keys(properties));
    return child == null ? [] : [[key, checked(child, schema, bodies, joinPath(at, key))] as const];
  });
  const missing = required.find((key) => !entries.some(([given]) => given === key));
  if (missing === undefined) return Object.fromEntries(entries);
  const message = 'expected a value other than null, since this is required';
  throw failure(400, 'missing_parameter', joinPath(at, missing), message);
}
