import type { Query, QueryStringOptions } from '../query';
import { controlSpellings, type Names, writeControl } from './controls';
import { addGroup, Group } from './filter';
import { writeParams } from './params';
import { entriesOf, fail, type Parameter } from './values';

/** Commas and colons are legal in a query, and easier to read as they are. */
const encode = (text: string) => encodeURIComponent(text).replace(/%2C/g, ',').replace(/%3A/g, ':');

export const joinParameters = (parameters: Parameter[]) =>
  parameters.map(([name, value]) => `${encode(name)}=${encode(value)}`).join('&');

/** The query string, and the names of the controls in it. */
export function writeQuery(query: unknown, names: Names = {}) {
  const given = new Map(entriesOf(query, 'query'));
  if (given.has('perPage') && given.has('per_page')) fail('per_page', 'it or perPage, not both');
  const parameters: Parameter[] = [];
  const controls: string[] = [];
  for (const [key, value] of given) {
    if (key === 'where') {
      addGroup(new Group(parameters), value, key, controlSpellings(names));
    } else {
      const written = key === 'params' ? writeParams(value) : writeControl(key, value, names);
      parameters.push(...written);
      if (key !== 'params') controls.push(...written.map(([name]) => name));
    }
  }
  return { search: joinParameters(parameters), controls };
}

/**
 * Writes a request as a query string in the native syntax, quoted and percent-encoded, with no
 * leading `?`. A bare value in `where` means equality. Keys that are `undefined` are skipped.
 *
 * @typeParam T - The document type, against which paths, operators and values are checked.
 * @throws TypeError for what a URL cannot express, naming the place and what was expected.
 * @example
 * const query = toQueryString<Monster>({ where: { age: { gte: 30 } }, sort: ['-age'], page: 2 });
 * await fetch(`/monsters?${query}`); // age=%7Bgte%7D30&sort_by=-age&page=2
 */
export function toQueryString<T = unknown>(
  // The index keeps TypeScript from guessing `T` from the argument.
  query: Query<[T][T extends unknown ? 0 : never]>,
  options?: QueryStringOptions,
): string;
export function toQueryString(query: unknown, { names }: QueryStringOptions = {}): string {
  return writeQuery(query, names).search;
}
