import { sortEntries, toSortSpec } from '../compile/sort';
import type { SortKey } from '../ir/filter';
import type { FindCommand } from '../ir/find-command';
import type { VisibleSchema } from '../policy/visible-schema';
import { runFind } from './commands';
import { fetchRange } from './pagination/choose-plan';

/** The documents of an `apiQuery`. Like a page's, its sort is bounded where an index lacks `_id`. */
export function fetchList(view: VisibleSchema, find: FindCommand): Promise<unknown[]> {
  const { sort, skip, limit } = find.options;
  const order = toSortSpec(sortEntries(sort ?? {})) ?? [];
  const keys = order.map(({ path, direction }) => ({
    at: view.schemaInfo.locate(path),
    direction,
  }));
  const isWindow =
    Number(limit) > 0 &&
    order.at(-1)?.path === '_id' &&
    keys.every((key, index): key is SortKey => key.at?.path === order[index]?.path);
  return isWindow
    ? fetchRange(view, find, {
        keys,
        after: undefined,
        skip: Number(skip ?? 0),
        limit: Number(limit),
      })
    : runFind(view.model, find);
}
