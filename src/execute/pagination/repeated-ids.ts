import { projectionToStages } from '../../compile/aggregation/projection-stages';
import { COMPUTED } from '../../ir/filter';
import type { FindCommand } from '../../ir/find-command';
import type { VisibleSchema } from '../../policy/visible-schema';
import type { PlainObject } from '../../util/objects';
import { runPipeline } from '../commands';
import { haveOwnIds } from '../own-ids';
import { fetchRange } from './choose-plan';
import { type KeysetRange, strictlyAfter } from './range';

/** Breaks ties by the whole row. Only a field can be sorted, so the row is wrapped in one. */
function fetchByWholeRow(
  { model }: VisibleSchema,
  find: FindCommand,
  keysetRange: KeysetRange,
  backwards: boolean,
) {
  const { keys, after, skip, limit } = keysetRange;
  const sort = Object.fromEntries(keys.map(({ at, direction }) => [`row.${at.path}`, direction]));

  const stages = [
    // First, so that no hidden value decides the order.
    ...projectionToStages(find.options.projection as PlainObject | undefined, [
      COMPUTED,
      ...(find.distanceField ? [find.distanceField] : []),
    ]),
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
