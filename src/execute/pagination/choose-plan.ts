import { type FindCommand, narrowFilter, withOptions } from '../../ir/find-command';
import { decodeRow, type Row } from '../../ir/row';
import type { VisibleSchema } from '../../policy/visible-schema';
import { BOUNDS } from '../bounds';
import { notePlan, settleJoins } from '../commands';
import type { SortedFind } from '../computed-keys';
import { haveOwnIds } from '../own-ids';
import { fetchInPartnerOrder } from './partner-order';
import { fetchPlainRange, type KeysetRange } from './range';

/**
 * A wide filter through a reference: take the next rows in order without it, and join only those.
 * Undefined if too few of them pass.
 */
async function fetchCheckedInOrder(view: VisibleSchema, find: FindCommand, range: KeysetRange) {
  const { joins = [], stages = [] } = find;
  const { skip, limit } = range;
  if (joins.length === 0 || stages.length > 0 || skip > BOUNDS.checkedRows) return undefined;
  const unjoined = { ...find, joins: undefined };
  const projection = Object.fromEntries(range.keys.map(({ at }) => [at.path, 1]));

  for (const size of [4 * (skip + limit), 4 * (skip + limit) + BOUNDS.checkedRows]) {
    const probe = withOptions(unjoined, { projection, raw: false, batchSize: size + 1 });
    const next = await fetchPlainRange(view, probe, { ...range, skip: 0, limit: size });
    if (!haveOwnIds(next, view)) return undefined;
    const among = narrowFilter(unjoined, { _id: { $in: next.map((row) => decodeRow(row)._id) } });
    const rows = await fetchPlainRange(
      view,
      { ...among, stages: joins.flatMap((join) => join.stages) },
      range,
    );
    if (rows.length === limit || next.length < size) return rows;
  }
  return undefined;
}

async function fetchJoinedRange(
  view: VisibleSchema,
  find: SortedFind,
  range: KeysetRange,
): Promise<Row[]> {
  const checked = await fetchCheckedInOrder(view, find, range);
  const ordered = checked ?? (await fetchInPartnerOrder(view, find, range));
  if (ordered) {
    notePlan(find, checked ? 'check-in-order' : 'partner-order');
    return ordered;
  }
  const settled = await settleJoins(find);
  const looksUp = settled.stages?.some((stage) => '$lookup' in stage);
  notePlan(find, looksUp ? 'lookup' : settled.stages ? 'pipeline' : 'ids');
  return fetchPlainRange(view, settled, range);
}

/** Reads a range by the cheapest plan that turns out to serve. Each gives the same rows. */
export const fetchRange = (view: VisibleSchema, find: SortedFind, range: KeysetRange) =>
  (find.joins ?? find.stages)
    ? fetchJoinedRange(view, find, range)
    : fetchPlainRange(view, find, range);
