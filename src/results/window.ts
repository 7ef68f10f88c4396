import { narrowed, runCount, runFind } from '../compile/commands';
import { filterUse, scansFor } from '../compile/index-use';
import { between, past, reversed, type Edge } from '../compile/keyset';
import type { FinalFind } from '../compile/mongoose-internals';
import { orderOfKeys, sortOf } from '../compile/sort';
import { isPlainObject, type PlainObject } from '../objects';
import type { SortKey } from '../operators/filter';
import type { View } from '../policy/view';

/** A run of documents in an order that ends in `_id`. */
export interface Window {
  keys: readonly SortKey[];
  /** Where it starts, for a cursor. Never together with a `skip`. */
  after: Edge | undefined;
  skip: number;
  limit: number;
}

/** A stored document's value for each key. */
export const valuesOf = (document: PlainObject, keys: readonly SortKey[]): unknown[] =>
  keys.map(({ at }) =>
    at.keys.reduce<unknown>(
      (parent, key) =>
        isPlainObject(parent) && Object.hasOwn(parent, key) ? (parent[key] ?? null) : null,
      document,
    ),
  );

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
 * between those are sorted. Undefined if the data changed meanwhile.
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
  const edgeAt = (index: number): Edge | undefined =>
    probed[index] && { values: valuesOf(probed[index], lead), inclusive: true };
  if (probed.length === 0 && !after) return [];

  const first = after ?? (skip > 0 ? edgeAt(0) : undefined);
  const last = edgeAt(limit - 1);
  const before =
    first && skip > 0
      ? await runCount(
          view.model,
          narrowed(find, past(reversed(lead), { ...first, inclusive: false })),
        )
      : 0;
  const range =
    first && last
      ? between(keys, first, last)
      : first
        ? past(keys, first)
        : last && past(reversed(lead), last);
  const documents = await read(
    view,
    range ? narrowed(find, range) : find,
    keys,
    Math.max(skip - before, 0),
    limit,
  );
  return documents.length >= probed.length ? documents : undefined;
}

export async function readWindow(
  view: View,
  find: FinalFind,
  window: Window,
): Promise<PlainObject[]> {
  const { keys, after, skip, limit } = window;
  const [scan] = find.options.collation
    ? []
    : scansFor(view.catalog, orderOfKeys(keys), filterUse(find.filter));
  const documents =
    scan && scan.served < keys.length
      ? await readBetweenEdges(view, find, window, keys.slice(0, scan.served))
      : undefined;
  return (
    documents ?? read(view, after ? narrowed(find, past(keys, after)) : find, keys, skip, limit)
  );
}
