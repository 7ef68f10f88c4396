import { narrowed, runCount, runFind } from '../compile/commands';
import { filterUse, scansFor } from '../compile/index-use';
import { behind, between, past, reversed, type Edge } from '../compile/keyset';
import type { FinalFind } from '../compile/mongoose-internals';
import { orderOfKeys, sortOf } from '../compile/sort';
import { isArray, isPlainObject, type PlainObject } from '../objects';
import type { SortKey } from '../operators/filter';
import type { View } from '../policy/view';
import { isComparable } from '../stored-order';

/** A run of documents in an order that ends in `_id`. */
export interface Window {
  keys: readonly SortKey[];
  /** Where it starts, for a cursor. Never together with a `skip`. */
  after: Edge | undefined;
  skip: number;
  limit: number;
}

function valueIn(parent: unknown, key: string): unknown {
  if (isArray(parent)) return parent;
  return isPlainObject(parent) && Object.hasOwn(parent, key) ? (parent[key] ?? null) : null;
}

/** A stored document's value for each key, or the array that is on the way to it. */
export const valuesOf = (document: PlainObject, keys: readonly SortKey[]): unknown[] =>
  keys.map(({ at }) => at.keys.reduce<unknown>(valueIn, document));

/** What lies past an edge. An array is placed by its first element in the order, not by any. */
export const strictlyPast = (find: FinalFind, keys: readonly SortKey[], edge: Edge) =>
  narrowed(find, { $and: [past(keys, edge), { $nor: [behind(keys, edge)] }] });

function read(
  { model }: View,
  find: FinalFind,
  keys: readonly SortKey[],
  skip: number,
  limit: number,
) {
  return runFind(model, find.filter, { ...find.options, sort: sortOf(keys), skip, limit });
}

/**
 * For an index that yields the first keys of the order but not `_id`, where a plain sort would
 * scan everything: the index gives the window's first and last values, and only the documents
 * between those are sorted. Undefined if the data changed meanwhile, or has no such edges.
 */
async function readBetweenEdges(
  view: View,
  find: FinalFind,
  window: Window,
  lead: readonly SortKey[],
) {
  const { keys, after, skip, limit } = window;
  const projection = { _id: 0, ...Object.fromEntries(lead.map(({ at }) => [at.path, 1])) };
  const pastTies =
    after && past(lead, { values: after.values.slice(0, lead.length), inclusive: false });
  const probe = {
    ...(pastTies ? narrowed(find, pastTies) : find),
    options: { ...find.options, projection },
  };
  const probed = await read(view, probe, lead, skip, limit);
  if (!probed.every((document) => valuesOf(document, lead).every(isComparable))) return undefined;
  const edgeAt = (index: number): Edge | undefined =>
    probed[index] && { values: valuesOf(probed[index], lead), inclusive: true };
  if (probed.length === 0 && !after) return [];

  const first = after ?? (skip > 0 ? edgeAt(0) : undefined);
  const last = edgeAt(limit - 1);
  const skipped = first && skip > 0 ? behind(lead, first) : undefined;
  const before = skipped ? await runCount(view.model, narrowed(find, skipped)) : 0;
  const range =
    first && last
      ? between(keys, first, last)
      : first
        ? past(keys, first)
        : last && past(reversed(lead), last);
  const inRange = range ? narrowed(find, range) : find;
  // A document with an array may be both counted and in range.
  const rest = skipped ? narrowed(inRange, { $nor: [skipped] }) : inRange;
  const documents = await read(view, rest, keys, Math.max(skip - before, 0), limit);
  return documents.length >= probed.length ? documents : undefined;
}

export async function readWindow(
  view: View,
  find: FinalFind,
  window: Window,
): Promise<PlainObject[]> {
  const { keys, after, skip, limit } = window;
  // Under a collation or a hint, the declared indexes say nothing of the server's plan.
  const [scan] =
    (find.options.collation ?? find.options.hint)
      ? []
      : scansFor(view.catalog, orderOfKeys(keys), filterUse(find.filter));
  const bounded =
    scan && scan.served < keys.length
      ? await readBetweenEdges(view, find, window, keys.slice(0, scan.served))
      : undefined;
  const documents =
    bounded ??
    (await read(view, after ? narrowed(find, past(keys, after)) : find, keys, skip, limit));
  // The stricter filter costs more, so it waits until an array turns up.
  return after && documents.some((document) => valuesOf(document, keys).some(isArray))
    ? read(view, strictlyPast(find, keys, after), keys, skip, limit)
    : documents;
}
