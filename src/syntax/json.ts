import { refuse } from '../errors';
import { checkLimit, type Limits } from '../limits';
import type { Value } from '../ir/value';
import { Scanner } from './scanner';

export type JsonEntries = [string, Json][];

/** Numbers stay text and repeated keys stay apart, where `JSON.parse` would lose both in silence. */
export type Json =
  | { type: 'object'; entries: JsonEntries }
  | { type: 'array'; items: Json[] }
  | { type: 'scalar'; value: Value };

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/y;
const NUMBER = /-?\d+(?:\.\d+)?(?:e[+ -]?\d+)?/iy;
const WORD = /true|false|null/y;

function parseString(scanner: Scanner, expected: string): string {
  scanner.skipSpaces();
  const start = scanner.at;
  try {
    return JSON.parse(scanner.take(STRING) ?? '') as string;
  } catch {
    scanner.at = start;
    return scanner.fail(expected);
  }
}

function parseSequence<T>(scanner: Scanner, closer: string, readOne: () => T): T[] {
  const items: T[] = [];
  if (scanner.skip(closer)) return items;
  do items.push(readOne());
  while (scanner.skip(','));
  return scanner.skip(closer) ? items : scanner.fail(`"," or "${closer}"`);
}

function parseValue(scanner: Scanner, depth: number, limits: Limits): Json {
  // A group takes two levels of JSON, and a condition a few more. The plan counts exactly.
  checkLimit(limits, 'groupDepth', (depth - 6) / 3);
  const inner = () => parseValue(scanner, depth + 1, limits);
  if (scanner.skip('[')) return { type: 'array', items: parseSequence(scanner, ']', inner) };
  if (scanner.skip('{')) {
    const entries = parseSequence(scanner, '}', (): [string, Json] => {
      const key = parseString(scanner, 'a name in double quotes');
      return scanner.skip(':') ? [key, inner()] : scanner.fail('":"');
    });
    return { type: 'object', entries };
  }
  const number = scanner.take(NUMBER);
  if (number) return { type: 'scalar', value: { text: number, as: 'number' } };
  const word = scanner.take(WORD);
  if (word)
    return { type: 'scalar', value: word === 'null' ? null : { text: word, as: 'boolean' } };
  return { type: 'scalar', value: { text: parseString(scanner, 'a JSON value'), as: 'string' } };
}

export function parseJson(text: string, limits: Limits): Json {
  const scanner = new Scanner(text);
  const json = parseValue(scanner, 0, limits);
  scanner.expectEnd();
  return json;
}

export function parseJsonObject(text: string, limits: Limits): JsonEntries {
  if (!text.trimStart().startsWith('{')) new Scanner(text).fail('a JSON object');
  return entriesOf(parseJson(text, limits), 'the value');
}

export const entriesOf = (json: Json, name: string) =>
  json.type === 'object' ? json.entries : refuse('invalid_value', `expected an object for ${name}`);

export const itemsOf = (json: Json, name: string) =>
  json.type === 'array' ? json.items : refuse('invalid_value', `expected an array for ${name}`);

export const scalarOf = (json: Json, name: string) =>
  json.type === 'scalar'
    ? json.value
    : refuse('invalid_value', `expected a single value for ${name}`);

export const scalarsOf = (json: Json, name: string) =>
  itemsOf(json, name).map((item) => scalarOf(item, `each item of ${name}`));
