import type { PlainObject } from '../objects';
import type { SortKey } from '../operators/filter';
import type { View } from '../policy/view';
import { filterUse, readsTiesInOrder, tieDirection, type FilterUse, type Order } from './index-use';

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

/** Whether the server might read ties from an index that ranks them by a hidden path. */
function mayRankByHidden({ catalog, rules }: View, order: Order, { fixed }: FilterUse): boolean {
  if (rules.hidden.isEmpty) return false;
  const isSorted = (path: string) => order.some((key) => key.path === path);
  const isHidden = (path: string) =>
    !rules.hidden.below(catalog.locate(path)?.keys ?? path.split('.')).isEmpty;
  return catalog.indexes.keyLists.some((paths) => {
    const first = paths.findIndex(isSorted);
    const later = first < 0 ? [] : paths.slice(first);
    return later.some((path) => !isSorted(path) && !fixed.has(path) && isHidden(path));
  });
}

/** Adds `_id` to a sort, unless an index already fixes the order of ties. */
export function withTieBreaker(sort: unknown, filter: unknown, collation: unknown, view: View) {
  if (typeof sort !== 'object' || sort === null) return sort;
  const entries = sort instanceof Map ? [...(sort as Map<string, unknown>)] : Object.entries(sort);
  if (entries.length === 0 || entries.some(([path]) => path === '_id' || path === '$natural'))
    return sort;

  const order = orderOf(entries);
  const use = filterUse(filter);
  const { catalog } = view;
  const isFixed = order && !collation && readsTiesInOrder(catalog, order, use);
  if (isFixed && !mayRankByHidden(view, order, use)) return sort;
  const _id = order ? tieDirection(catalog, order, use) : 1;
  return { ...Object.fromEntries(entries), _id } as PlainObject;
}

export const orderOfKeys = (keys: readonly SortKey[]): Order =>
  keys.map(({ at, direction }) => ({ path: at.path, direction }));
