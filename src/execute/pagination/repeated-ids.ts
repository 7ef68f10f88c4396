import type { FindCommand } from '../../ir/find-command';
import { RawRow, type Row } from '../../ir/row';
import type { VisibleSchema } from '../../policy/visible-schema';
import type { PlainObject } from '../../util/objects';
import { runPipeline } from '../commands';
import { fetchRange, type KeysetRange, strictlyAfter } from './range';

const ID = Buffer.from('_id');

/** Whether every row has an `_id`, and no two the same. */
export function haveOwnIds(rows: Row[], { model }: VisibleSchema): boolean {
  const { BSON } = model.base.mongo;
  const keyOf = (row: Row) => {
    if (row instanceof RawRow) return row.fingerprint(ID);
    return row._id === undefined
      ? ''
      : Buffer.from(BSON.serialize({ _id: row._id })).toString('latin1');
  };
  const ids = new Set(rows.map(keyOf));
  return ids.size === rows.length && !ids.has('');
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
