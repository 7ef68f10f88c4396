import { runPipeline } from '../compile/commands';
import type { FinalFind } from '../compile/mongoose-internals';
import type { PlainObject } from '../objects';
import type { View } from '../policy/view';
import { readWindow, strictlyPast, type Window } from './window';

function haveOwnIds(rows: PlainObject[], { model }: View): boolean {
  const { BSON } = model.base.mongo;
  const ids = new Set<string>();
  for (const { _id } of rows) {
    if (_id !== undefined) ids.add(Buffer.from(BSON.serialize({ _id })).toString('latin1'));
  }
  return ids.size === rows.length;
}

/** Ties go by the whole row, for which it has to be a field. */
function readByWholeRow({ model }: View, find: FinalFind, window: Window, backwards: boolean) {
  const { keys, after, skip, limit } = window;
  const sort = Object.fromEntries(keys.map(({ at, direction }) => [`row.${at.path}`, direction]));
  const projection = (find.options.projection ?? {}) as PlainObject;
  const stages = [
    // First, so that no hidden value decides the order.
    ...(Object.keys(projection).length > 0 ? [{ $project: projection }] : []),
    { $replaceRoot: { newRoot: { row: '$$ROOT' } } },
    { $sort: { ...sort, row: backwards ? -1 : 1 } },
    { $replaceRoot: { newRoot: '$row' } },
  ];
  return runPipeline(model, after ? strictlyPast(find, keys, after) : find, stages, {
    skip,
    limit,
  });
}

/** Reads a window of a source in which `_id` may be missing or repeat, as in a view. */
export async function readRows(view: View, find: FinalFind, window: Window, backwards: boolean) {
  // The row before the window may tie with its first.
  const lead = window.skip > 0 ? 1 : 0;
  const wider = { ...window, skip: window.skip - lead, limit: window.limit + lead };
  const rows = await readWindow(view, find, wider);
  return haveOwnIds(rows, view)
    ? { rows: rows.slice(lead), haveIds: true }
    : { rows: await readByWholeRow(view, find, window, backwards), haveIds: false };
}
