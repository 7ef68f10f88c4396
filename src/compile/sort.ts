import type { SortKey } from '../operators/filter';
import type { View } from '../policy/view';
import { filterUse, tieDirection, type Order } from './index-use';

type Sort<Direction> = Record<string, Direction> | Map<string, Direction>;

/** An object lists a key such as `2024` first, wherever it was put. A Map keeps it in its place. */
export function sortFrom<Direction>(entries: [string, Direction][]): Sort<Direction> {
  const sort = Object.fromEntries(entries);
  const keepsOrder = Object.keys(sort).every((path, index) => path === entries[index]?.[0]);
  return keepsOrder ? sort : new Map(entries);
}

const entriesOf = (keys: readonly SortKey[]) =>
  keys.map(({ at, direction }): [string, 1 | -1] => [at.path, direction]);

export const sortOf = (keys: readonly SortKey[]) => sortFrom(entriesOf(keys));

/** For Mongoose, which takes no Map. `withTieBreaker` puts the keys back in their order. */
export const sortObjectOf = (keys: readonly SortKey[]) => Object.fromEntries(entriesOf(keys));

export const sortEntries = (sort: object): [string, unknown][] =>
  sort instanceof Map ? [...(sort as Map<string, unknown>)] : Object.entries(sort);

/** A sort's keys, if each is a plain direction. */
export function orderOf(entries: [string, unknown][]): Order | undefined {
  const order = entries.map(([path, direction]) => ({ path, direction }));
  return order.every((key): key is Order[number] => key.direction === 1 || key.direction === -1)
    ? order
    : undefined;
}

/**
 * Ends a sort in `_id`. No index fixes the order of ties: the server may pick another for the next
 * page, and the members of a replica set differ. `planned` are the request's own keys.
 */
export function withTieBreaker(
  sort: unknown,
  planned: readonly SortKey[],
  filter: unknown,
  view: View,
): unknown {
  if (typeof sort !== 'object' || sort === null) return sort;
  let entries = sortEntries(sort);
  if (entries.length === 0) return sort;
  if (entries.some(([path]) => /^\d+$/.test(path))) {
    const places = new Map(planned.map(({ at }, index) => [at.path, index]));
    const placeOf = (path: string) => places.get(path) ?? planned.length;
    entries = entries.toSorted(([a], [b]) => placeOf(a) - placeOf(b));
  }
  if (entries.some(([path]) => path === '_id' || path === '$natural')) return sortFrom(entries);
  const order = orderOf(entries);
  const direction = order ? tieDirection(view.catalog, order, filterUse(filter)) : 1;
  return sortFrom([...entries, ['_id', direction]]);
}

export const orderOfKeys = (keys: readonly SortKey[]): Order =>
  keys.map(({ at, direction }) => ({ path: at.path, direction }));
