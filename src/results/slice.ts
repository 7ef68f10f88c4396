import { runFind } from '../compile/commands';
import { filterUse, tieDirection } from '../compile/index-use';
import { reversed } from '../compile/keyset';
import type { FinalFind } from '../compile/mongoose-internals';
import { orderOfKeys } from '../compile/sort';
import type { PlainObject } from '../objects';
import type { SortKey } from '../operators/filter';
import { encodeCursor, type Cursor } from '../plan/cursor';
import type { Plan } from '../plan/plan';
import { readWindow, valuesOf } from './window';

/** A page's stored documents, and the ways on from it. */
export interface Slice {
  documents: PlainObject[];
  /** How many documents come before it. */
  offset: number;
  hasMore: boolean;
  next: string | null;
  previous: string | null;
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
    next: null,
    previous: null,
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

async function readByKeys(plan: Plan, cursorKeys: SortKey[], find: FinalFind): Promise<Slice> {
  const { cursor, paging, policy } = plan;
  const keys = orderFor(plan, cursorKeys, find);
  const backwards = cursor?.backwards === true;
  const found = await readWindow(policy.view, find, {
    keys: backwards ? reversed(keys) : keys,
    after: cursor,
    skip: paging.skip,
    limit: paging.perPage + 1,
  });
  const goesOn = found.length > paging.perPage;
  const documents = found.slice(0, paging.perPage);
  if (backwards) documents.reverse();

  // An inclusive cursor turns back from an empty page, so nothing lies on the side it came from.
  const cameFromSomewhere = cursor ? !cursor.inclusive : paging.skip > 0;
  const [hasPrevious, hasMore] = backwards
    ? [goesOn, cameFromSomewhere]
    : [cameFromSomewhere, goesOn];
  const start = cursor?.offset ?? paging.skip;
  const offset = !backwards ? start : goesOn ? Math.max(start - documents.length, 1) : 0;

  const cursorAt = (
    document: PlainObject | undefined,
    way: Pick<Cursor, 'backwards' | 'offset'>,
  ) => {
    const values = document ? valuesOf(document, keys) : cursor?.values;
    const ties = keys.at(-1)?.direction ?? 1;
    const text =
      values &&
      encodeCursor(
        { ...way, values, tieDirection: ties, inclusive: !document },
        cursorKeys,
        policy.view.model.base,
      );
    return text && text.length <= policy.limits.valueBytes ? text : null;
  };
  return {
    documents,
    offset,
    hasMore,
    next: hasMore
      ? cursorAt(documents.at(-1), { backwards: false, offset: offset + documents.length })
      : null,
    previous: hasPrevious ? cursorAt(documents[0], { backwards: true, offset }) : null,
  };
}

export const readSlice = (plan: Plan, find: FinalFind) =>
  plan.cursorKeys ? readByKeys(plan, plan.cursorKeys, find) : readByNumber(plan, find);
