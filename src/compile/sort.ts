import type { PlainObject } from '../objects';
import type { SortKey } from '../operators/filter';
import type { Catalog } from '../schema/catalog';
import { filterUse, readsTiesInOrder, tieDirection, type Order } from './index-use';

export function sortOf(keys: readonly SortKey[]): Record<string, 1 | -1> {
  const sort: Record<string, 1 | -1> = {};
  for (const { at, direction } of keys) sort[at.path] = direction;
  return sort;
}

function orderOf(entries: [string, unknown][]): Order | undefined {
  const order = entries.map(([path, direction]) => ({ path, direction }));
  return order.every((key): key is Order[number] => key.direction === 1 || key.direction === -1)
    ? order
    : undefined;
}

/** Adds `_id` to a sort, unless an index already fixes the order of ties. */
export function withTieBreaker(
  sort: unknown,
  filter: unknown,
  collation: unknown,
  catalog: Catalog,
) {
  if (typeof sort !== 'object' || sort === null) return sort;
  const entries = sort instanceof Map ? [...(sort as Map<string, unknown>)] : Object.entries(sort);
  if (entries.length === 0 || entries.some(([path]) => path === '_id' || path === '$natural'))
    return sort;

  const order = orderOf(entries);
  const use = filterUse(filter);
  if (order && !collation && readsTiesInOrder(catalog, order, use)) return sort;
  const _id = order ? tieDirection(catalog, order, use) : 1;
  return { ...Object.fromEntries(entries), _id } as PlainObject;
}

export const orderOfKeys = (keys: readonly SortKey[]): Order =>
  keys.map(({ at, direction }) => ({ path: at.path, direction }));
