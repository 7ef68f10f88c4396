import { narrowed, runFind } from '../compile/commands';
import { filterUse, tieDirection } from '../compile/index-use';
import { reversed } from '../compile/keyset';
import type { FinalFind } from '../compile/mongoose-internals';
import { orderOfKeys } from '../compile/sort';
import type { PlainObject } from '../objects';
import type { SortKey } from '../operators/filter';
import type { Cursor } from '../plan/cursor';
import type { Plan } from '../plan/plan';
import { isComparable } from '../stored-order';
import { readRows } from './rows';
import { valuesOf } from './window';

/** A page's stored documents, and the ways on from it. */
export interface Slice {
  documents: PlainObject[];
  /** How many documents come before it. */
  offset: number;
  hasMore: boolean;
  /** These hold stored values, which the page may not show. */
  next?: Cursor | undefined;
  previous?: Cursor | undefined;
}

/** The order of results that have no cursors. With no sort or ranking, they go by `_id`. */
export const listingSort = ({ ranking }: Plan, { options }: FinalFind) =>
  options.sort ?? (ranking ? undefined : { _id: 1 });

async function readByNumber(plan: Plan, find: FinalFind): Promise<Slice> {
  const { policy, paging } = plan;
  const { filter, options } = find;
  const sort = listingSort(plan, find);
  const { skip, perPage } = paging;
  const found = await runFind(policy.view.model, filter, {
    ...options,
    sort,
    skip,
    limit: perPage + 1,
  });
  return {
    documents: found.slice(0, perPage),
    offset: skip,
    hasMore: found.length > perPage,
  };
}

/** The cursor keys, with `_id` in the direction that suits the indexes unless the sort names it. */
function orderFor(
  { sort, cursor, policy }: Plan,
  keys: SortKey[],
  { filter }: FinalFind,
): SortKey[] {
  const id = keys.at(-1) as SortKey;
  if (sort.includes(id)) return keys;
  const direction =
    cursor?.tieDirection ?? tieDirection(policy.view.catalog, orderOfKeys(sort), filterUse(filter));
  return [...sort, { at: id.at, direction }];
}

/** Where a page starts: past a cursor's values, or else after `skip` documents. */
interface Start {
  after?: Cursor & { values: unknown[] };
  skip: number;
  size: number;
}

async function startOf(plan: Plan, keys: SortKey[], find: FinalFind): Promise<Start> {
  const { cursor, paging, policy } = plan;
  const size = paging.perPage;
  if (!cursor) return { skip: paging.skip, size };
  let { values, offset } = cursor;
  if (cursor.id !== undefined) {
    const { filter, options } = narrowed(find, { _id: { $eq: cursor.id } });
    const lookUp = { ...options, sort: undefined, skip: 0, limit: 2 };
    const [document, twin] = await runFind(policy.view.model, filter, lookUp);
    if (document && !twin) values = valuesOf(document, keys);
    // The offset counted a document that has gone.
    if (!document && cursor.backwards === cursor.inclusive) offset = Math.max(offset - 1, 0);
  }
  if (values?.every(isComparable)) return { after: { ...cursor, values }, skip: 0, size };
  if (!cursor.backwards || offset === 0) return { skip: offset, size };
  return { skip: Math.max(offset - size, 0), size: Math.min(offset, size) };
}

async function readByKeys(plan: Plan, cursorKeys: SortKey[], find: FinalFind): Promise<Slice> {
  const { cursor, policy } = plan;
  const keys = orderFor(plan, cursorKeys, find);
  const { after, skip, size } = await startOf(plan, keys, find);
  const backwards = after?.backwards === true;
  const { rows, haveIds } = await readRows(
    policy.view,
    find,
    {
      keys: backwards ? reversed(keys) : keys,
      after,
      skip,
      limit: size + 1,
    },
    backwards,
  );
  const goesOn = rows.length > size;
  const documents = rows.slice(0, size);
  if (backwards) documents.reverse();

  // An inclusive cursor turns back from an empty page, so nothing lies on the side it came from.
  const cameFromSomewhere = after ? !after.inclusive : skip > 0;
  const [hasPrevious, hasMore] = backwards
    ? [goesOn, cameFromSomewhere]
    : [cameFromSomewhere, goesOn];
  const start = after?.offset ?? skip;
  const offset = !backwards ? start : goesOn ? Math.max(start - documents.length, 1) : 0;
  if (!haveIds) return { documents, offset, hasMore };

  const cursorAt = (
    document: PlainObject | undefined,
    way: Pick<Cursor, 'backwards' | 'offset'>,
  ): Cursor | undefined => {
    const place = document ? { values: valuesOf(document, keys) } : cursor;
    const ties = keys.at(-1)?.direction ?? 1;
    return place && { ...place, ...way, tieDirection: ties, inclusive: !document };
  };
  return {
    documents,
    offset,
    hasMore,
    next: hasMore
      ? cursorAt(documents.at(-1), { backwards: false, offset: offset + documents.length })
      : undefined,
    previous: hasPrevious ? cursorAt(documents[0], { backwards: true, offset }) : undefined,
  };
}

export const readSlice = (plan: Plan, find: FinalFind) =>
  plan.cursorKeys ? readByKeys(plan, plan.cursorKeys, find) : readByNumber(plan, find);
