import { sortSpecOfKeys } from '../../compile/sort';
import { filterUse, tieDirection } from '../../indexes/usage';
import type { Cursor } from '../../ir/cursor';
import type { SortKey } from '../../ir/filter';
import { type FindCommand, narrowFilter, withOptions } from '../../ir/find-command';
import type { Row } from '../../ir/row';
import type { Plan } from '../../plan/plan';
import { isComparable } from '../../util/bson-order';
import { runFind } from '../commands';
import { reversed } from './keyset';
import { sortValues } from './range';
import { fetchDistinctRange } from './repeated-ids';

/** A page's documents as stored, with the cursors to the pages around it. */
export interface StoredPage {
  documents: Row[];
  /** How many documents come before it. */
  offset: number;
  hasMore: boolean;
  /** These hold stored values, which the page may not show. */
  next?: Cursor | undefined;
  previous?: Cursor | undefined;
}

/** The order of results that have no cursors. With no sort or ranking, they go by `_id`. */
export const listingSort = ({ ranking }: Plan, { options }: FindCommand) =>
  options.sort ?? (ranking ? undefined : { _id: 1 });

async function fetchByOffset(plan: Plan, find: FindCommand): Promise<StoredPage> {
  const { policy, paging } = plan;

  const sort = listingSort(plan, find);
  const { skip, perPage } = paging;
  const found = await runFind(
    policy.view.model,
    withOptions(find, { sort, skip, limit: perPage + 1 }),
  );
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
  { filter }: FindCommand,
): SortKey[] {
  const id = keys.at(-1) as SortKey;
  if (sort.includes(id)) return keys;
  const direction =
    cursor?.tieDirection ??
    tieDirection(policy.view.schemaInfo, sortSpecOfKeys(sort), filterUse(filter));
  return [...sort, { at: id.at, direction }];
}

/** Where a page starts: past a cursor's values, or else after `skip` documents. */
interface Start {
  after?: Cursor & { values: unknown[] };
  skip: number;
  size: number;
}

async function findStart(
  { paging, policy }: Plan,
  cursor: Cursor,
  keys: SortKey[],
  find: FindCommand,
): Promise<Start> {
  const size = paging.perPage;
  let { values, offset } = cursor;
  if (cursor.id !== undefined) {
    const lookUp = withOptions(narrowFilter(find, { _id: { $eq: cursor.id } }), {
      sort: undefined,
      skip: 0,
      limit: 2,
    });
    const [document, twin] = await runFind(policy.view.model, lookUp);
    if (document && !twin) values = sortValues(document, keys);
    // The offset counted a document that has gone.
    if (!document && cursor.backwards === cursor.inclusive) offset = Math.max(offset - 1, 0);
  }
  if (values?.every(isComparable)) return { after: { ...cursor, values }, skip: 0, size };
  if (!cursor.backwards || offset === 0) return { skip: offset, size };
  return { skip: Math.max(offset - size, 0), size: Math.min(offset, size) };
}

async function fetchByKeys(
  plan: Plan,
  cursorKeys: SortKey[],
  find: FindCommand,
): Promise<StoredPage> {
  const { cursor, paging, policy } = plan;
  const keys = orderFor(plan, cursorKeys, find);
  const { after, skip, size }: Start = cursor
    ? await findStart(plan, cursor, keys, find)
    : { skip: paging.skip, size: paging.perPage };
  const backwards = after?.backwards === true;
  const { rows, haveIds } = await fetchDistinctRange(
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

  // A cursor normally comes from a page with documents, which now lies behind this one. Only an
  // empty page makes an inclusive cursor, and then there is nothing behind.
  const cameFromSomewhere = after ? !after.inclusive : skip > 0;
  const [hasPrevious, hasMore] = backwards
    ? [goesOn, cameFromSomewhere]
    : [cameFromSomewhere, goesOn];
  const start = after?.offset ?? skip;
  const offset = !backwards ? start : goesOn ? Math.max(start - documents.length, 1) : 0;
  if (!haveIds) return { documents, offset, hasMore };

  const cursorAt = (
    document: Row | undefined,
    way: Pick<Cursor, 'backwards' | 'offset'>,
  ): Cursor | undefined => {
    const ties = keys.at(-1)?.direction ?? 1;
    if (!document) return cursor && { ...cursor, ...way, tieDirection: ties, inclusive: true };
    const values = sortValues(document, keys);
    return {
      values,
      backwards: way.backwards,
      offset: way.offset,
      tieDirection: ties,
      inclusive: false,
    };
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

export const fetchStoredPage = (plan: Plan, find: FindCommand) =>
  plan.cursorKeys ? fetchByKeys(plan, plan.cursorKeys, find) : fetchByOffset(plan, find);
