import { runFind } from '../compile/commands';
import type { FinalFind } from '../compile/mongoose-internals';
import { orderOf, sortEntries } from '../compile/sort';
import type { SortKey } from '../operators/filter';
import type { View } from '../policy/view';
import { readWindow } from './window';

/** The documents of an `apiQuery`. Like a page's, its sort is bounded where an index lacks `_id`. */
export function readList(view: View, find: FinalFind): Promise<unknown[]> {
  const { sort, skip, limit } = find.options;
  const order = orderOf(sortEntries(sort ?? {})) ?? [];
  const keys = order.map(({ path, direction }) => ({ at: view.catalog.locate(path), direction }));
  const isWindow =
    Number(limit) > 0 &&
    order.at(-1)?.path === '_id' &&
    keys.every((key, index): key is SortKey => key.at?.path === order[index]?.path);
  return isWindow
    ? readWindow(view, find, {
        keys,
        after: undefined,
        skip: Number(skip ?? 0),
        limit: Number(limit),
      })
    : runFind(view.model, find.filter, find.options);
}
