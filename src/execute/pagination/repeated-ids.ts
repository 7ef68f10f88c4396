import type { PlainObject } from '../../util/objects';
import type { FindCommand } from '../../ir/find-command';
import type { VisibleSchema } from '../../policy/visible-schema';
import { runPipeline } from '../commands';
import { fetchRange, strictlyAfter, type KeysetRange } from './range';

function haveOwnIds(rows: PlainObject[], { model }: VisibleSchema): boolean {
  const { BSON } = model.base.mongo;
  const ids = new Set<string>();
  for (const { _id } of rows) {
    if (_id !== undefined) ids.add(Buffer.from(BSON.serialize({ _id })).toString('latin1'));
  }
  return ids.size === rows.length;
}

/** Breaks ties by the whole row. Only a field can be sorted, so the row is wrapped in one. */
function fetchByWholeRow(
  { model }: VisibleSchema,
  find: FindCommand,
  keysetRange: KeysetRange,
  backwards: boolean,
) {
  const { keys, after, skip, limit } = keysetRange;
  const sort = Object.fromEntries(keys.map(({ at, direction }) => [`row.${at.path}`, direction]));
  const projection = (find.options.projection ?? {}) as PlainObject;
  const stages = [
    // First, so that no hidden value decides the order.
    ...(Object.keys(projection).length > 0 ? [{ $project: projection }] : []),
    { $replaceRoot: { newRoot: { row: '$$ROOT' } } },
    { $sort: { ...sort, row: backwards ? -1 : 1 } },
    { $replaceRoot: { newRoot: '$row' } },
  ];
  return runPipeline(model, after ? strictlyAfter(find, keys, after) : find, stages, {
    skip,
    limit,
  });
}

/** Reads a window of a source in which `_id` may be missing or repeat, as in a view. */
export async function fetchDistinctRange(
  view: VisibleSchema,
  find: FindCommand,
  keysetRange: KeysetRange,
  backwards: boolean,
) {
  // The row before the window may tie with its first.
  const lead = keysetRange.skip > 0 ? 1 : 0;
  const wider = { ...keysetRange, skip: keysetRange.skip - lead, limit: keysetRange.limit + lead };
  const rows = await fetchRange(view, find, wider);
  return haveOwnIds(rows, view)
    ? { rows: rows.slice(lead), haveIds: true }
    : { rows: await fetchByWholeRow(view, find, keysetRange, backwards), haveIds: false };
}
