/** Reads values by their keys, without reaching into prototypes. */

import { isArray, isPlainObject } from './objects';

export const childOf = (parent: unknown, key: string): unknown =>
  isPlainObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;

/** The one value at a path. In an array, a key is a position. */
export const valueAt = (root: unknown, keys: readonly string[]): unknown =>
  keys.reduce(
    (parent, key) => (isArray(parent) ? parent[Number(key)] : childOf(parent, key)),
    root,
  );

/** The value at a path that has no positions. Through an array, that is the list of each element's. */
export function valuesUnder(value: unknown, keys: readonly string[], from = 0): unknown {
  const key = keys[from];
  if (key === undefined || value === undefined) return value;
  if (isArray(value)) return value.map((element) => valuesUnder(element, keys, from));
  return valuesUnder(value instanceof Map ? value.get(key) : childOf(value, key), keys, from + 1);
}
