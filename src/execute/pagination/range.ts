import { compileSort, sortSpecOfKeys } from '../../compile/sort';
import { filterUse, scansFor } from '../../indexes/usage';
import type { SortKey } from '../../ir/filter';
import { type FindCommand, narrowFind, withOptions } from '../../ir/find-command';
import { pickFromRow, type Row } from '../../ir/row';
import type { VisibleSchema } from '../../policy/visible-schema';
import { isComparable } from '../../util/bson-order';
import { isArray } from '../../util/objects';
import { childOf } from '../../util/paths';
import { runCount, runFind } from '../commands';
import { afterBound, beforeBound, betweenBounds, type KeysetBound, reversed } from './keyset';

/** A run of documents in an order that ends in `_id`. */
export interface KeysetRange {
  keys: readonly SortKey[];
  /** Where it starts, for a cursor. Never together with a `skip`. */
  after: KeysetBound | undefined;
  skip: number;
  limit: number;
}

const childOrArray = (parent: unknown, key: string) =>
  isArray(parent) ? parent : (childOf(parent, key) ?? null);

/** A stored document's value for each key, or the array that is on the way to it. */
export function sortValues(row: Row, keys: readonly SortKey[]): unknown[] {
  const document = pickFromRow(row, ...keys.map(({ at }) => at.keys[0] ?? ''));
  return keys.map(({ at }) => at.keys.reduce<unknown>(childOrArray, document));
}

/** What lies past an edge. An array is placed by its first element in the order, not by any. */
export const strictlyAfter = (find: FindCommand, keys: readonly SortKey[], edge: KeysetBound) =>
  narrowFind(find, { $and: [afterBound(keys, edge), { $nor: [beforeBound(keys, edge)] }] });

function fetchSorted(
  { model }: VisibleSchema,
  find: FindCommand,
  keys: readonly SortKey[],
  skip: number,
  limit: number,
) {
  return runFind(model, withOptions(find, { sort: compileSort(keys), skip, limit }));
}

/**
 * For an index that yields the first keys of the order but not `_id`, where a plain sort would
 * scan everything: the index gives the window's first and last values, and only the documents
 * between those are sorted. Undefined if the data changed meanwhile, or has no such edges.
 */
async function fetchBetweenBounds(
  view: VisibleSchema,
  find: FindCommand,
  keysetRange: KeysetRange,
  lead: readonly SortKey[],
) {
  const { keys, after, skip, limit } = keysetRange;
  const projection = { _id: 0, ...Object.fromEntries(lead.map(({ at }) => [at.path, 1])) };
  const pastTies =
    after && afterBound(lead, { values: after.values.slice(0, lead.length), inclusive: false });
  const probe = {
    ...(pastTies ? narrowFind(find, pastTies) : find),
    options: { ...find.options, projection, raw: false },
  };
  const probed = await fetchSorted(view, probe, lead, skip, limit);
  if (!probed.every((document) => sortValues(document, lead).every(isComparable))) return undefined;
  const edgeAt = (index: number): KeysetBound | undefined =>
    probed[index] && { values: sortValues(probed[index], lead), inclusive: true };
  if (probed.length === 0 && !after) return [];

  const first = after ?? (skip > 0 ? edgeAt(0) : undefined);
  const last = edgeAt(limit - 1);
  const skipped = first && skip > 0 ? beforeBound(lead, first) : undefined;
  const before = skipped ? await runCount(view.model, narrowFind(find, skipped)) : 0;
  const range =
    first && last
      ? betweenBounds(keys, first, last)
      : first
        ? afterBound(keys, first)
        : last && afterBound(reversed(lead), last);
  const inRange = range ? narrowFind(find, range) : find;
  // A document with an array may be both counted and in range.
  const rest = skipped ? narrowFind(inRange, { $nor: [skipped] }) : inRange;
  const documents = await fetchSorted(view, rest, keys, Math.max(skip - before, 0), limit);
  return documents.length >= probed.length ? documents : undefined;
}

export async function fetchPlainRange(
  view: VisibleSchema,
  find: FindCommand,
  keysetRange: KeysetRange,
): Promise<Row[]> {
  const { keys, after, skip, limit } = keysetRange;
  // Under a collation or a hint, the declared indexes say nothing of the server's plan.
  const [scan] =
    (find.options.collation ?? find.options.hint ?? find.stages)
      ? []
      : scansFor(view.schemaInfo, sortSpecOfKeys(keys), filterUse(find.filter));
  const bounded =
    scan && scan.served < keys.length
      ? await fetchBetweenBounds(view, find, keysetRange, keys.slice(0, scan.served))
      : undefined;
  const documents =
    bounded ??
    (await fetchSorted(
      view,
      after ? narrowFind(find, afterBound(keys, after)) : find,
      keys,
      skip,
      limit,
    ));
  // The stricter filter costs more, so it waits until an array turns up.
  return after && documents.some((document) => sortValues(document, keys).some(isArray))
    ? fetchSorted(view, strictlyAfter(find, keys, after), keys, skip, limit)
    : documents;
}
