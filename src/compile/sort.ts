import type { Plan } from '../plan/plan';
import type { PlainObject } from '../util/objects';
import type { SortKey } from '../ir/filter';
import type { VisibleSchema } from '../policy/visible-schema';
import { filterUse, tieDirection, type SortSpec } from '../indexes/usage';

export const RELEVANCE = { _relevance: { $meta: 'textScore' } } as const;

type Sort<Direction> = Record<string, Direction> | Map<string, Direction>;

/** An object lists a key such as `2024` first, wherever it was put. A Map keeps it in its place. */
export function sortFrom<Direction>(entries: [string, Direction][]): Sort<Direction> {
  const sort = Object.fromEntries(entries);
  const keepsOrder = Object.keys(sort).every((path, index) => path === entries[index]?.[0]);
  return keepsOrder ? sort : new Map(entries);
}

const entriesOf = (keys: readonly SortKey[]) =>
  keys.map(({ at, direction }): [string, 1 | -1] => [at.path, direction]);

export const compileSort = (keys: readonly SortKey[]) => sortFrom(entriesOf(keys));

/** For Mongoose, which takes no Map. `withTieBreaker` puts the keys back in their order. */
const compileSortObject = (keys: readonly SortKey[]) => Object.fromEntries(entriesOf(keys));

/** A plan's order and window, as the options of a Query. */
export function sortOptions({ sort, ranking, paging }: Plan, options: PlainObject = {}) {
  if (sort.length > 0) options.sort = compileSortObject(sort);
  else if (ranking === 'relevance') options.sort = { ...RELEVANCE };
  if (paging.skip > 0) options.skip = paging.skip;
  options.limit = paging.perPage;
  return options;
}

export const sortEntries = (sort: object): [string, unknown][] =>
  sort instanceof Map ? [...(sort as Map<string, unknown>)] : Object.entries(sort);

/** A sort's keys, if each is a plain direction. */
export function toSortSpec(entries: [string, unknown][]): SortSpec | undefined {
  const order = entries.map(([path, direction]) => ({ path, direction }));
  return order.every((key): key is SortSpec[number] => key.direction === 1 || key.direction === -1)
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
  view: VisibleSchema,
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
  const order = toSortSpec(entries);
  const direction = order ? tieDirection(view.schemaInfo, order, filterUse(filter)) : 1;
  return sortFrom([...entries, ['_id', direction]]);
}

export const sortSpecOfKeys = (keys: readonly SortKey[]): SortSpec =>
  keys.map(({ at, direction }) => ({ path: at.path, direction }));
