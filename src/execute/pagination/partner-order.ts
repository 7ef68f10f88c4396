/** A sort by a partner's indexed value: read the first partners in order, then only their documents. */

import { compileSort } from '../../compile/sort';
import { findsByReference, leadsIndex } from '../../indexes/usage';
import { narrowFilter, narrowFind } from '../../ir/find-command';
import { decodeRow, type Row } from '../../ir/row';
import type { VisibleSchema } from '../../policy/visible-schema';
import { schemaInfoOf } from '../../schema/schema-cache';
import { isMultiValued } from '../../schema/schema-info';
import { isComparable } from '../../util/bson-order';
import { BOUNDS } from '../bounds';
import { runFind, sharedOptions } from '../commands';
import type { SortedFind } from '../computed-keys';
import { afterBound } from './keyset';
import { fetchPlainRange, type KeysetRange, sortValues } from './range';

const GROWTH = 8;

/** True at least whenever the server would sort two values as equal. */
const mayTie = (a: unknown, b: unknown) =>
  String(a) === String(b) || Number(String(a)) === Number(String(b));

/** The rows of a range; undefined where this plan does not apply, or did not find enough of them. */
export async function fetchInPartnerOrder(
  view: VisibleSchema,
  find: SortedFind,
  range: KeysetRange,
): Promise<Row[] | undefined> {
  const { keys, after, skip, limit } = range;
  const [rank, key] = keys;
  const of = rank?.computed?.of;
  const [link, ...further] = of?.links ?? [];
  if (
    !find.firstKey ||
    !rank ||
    !key ||
    !of ||
    !link ||
    further.length > 0 ||
    of.as !== 'value' ||
    of.ranksNull
  )
    return undefined;
  const partnerInfo = schemaInfoOf(link.model.schema);
  const startsAmongPartners = after ? after.values[0] === 0 : rank.direction === 1;
  const applies =
    startsAmongPartners &&
    !(find.options.collation ?? find.options.hint ?? find.firstKey.partners.options.collation) &&
    !isMultiValued(of.at) &&
    link.foreignField === '_id' &&
    link.at.field.kind === partnerInfo.locate('_id')?.field.kind &&
    leadsIndex(partnerInfo, of.at.path) &&
    findsByReference(view.schemaInfo, link.at.path, find.filter);
  if (!applies) return undefined;

  const order = [{ at: of.at, direction: key.direction }];
  const { partners: all, stageCount } = find.firstKey;
  const from = after
    ? narrowFind(all, afterBound(order, { values: [after.values[1]], inclusive: true }))
    : all;
  const options = {
    ...sharedOptions(find.options),
    projection: { [of.at.path]: 1 },
    sort: compileSort(order),
  };

  for (let size = 2 * (skip + limit); size <= BOUNDS.orderedPartners; size *= GROWTH) {
    const found = await runFind(link.model, {
      filter: from.filter,
      options: { ...options, limit: size, batchSize: size + 1 },
      trace: find.trace,
    });
    const values = found.map((row) => sortValues(row, order)[0]);
    if (!values.every(isComparable)) return undefined;
    // Partners that tie with the last one may go on past it, so they wait for a larger batch.
    const isAll = found.length < size;
    const count = isAll ? found.length : values.findIndex((value) => mayTie(value, values.at(-1)));
    const ids = found.slice(0, count).map((row) => decodeRow(row)._id);

    const place = { $indexOfArray: [{ $literal: ids }, `$${link.at.path}`] };
    const stages = [
      { $match: { $expr: { $gte: [place, 0] } } },
      {
        $set: {
          [rank.at.path]: { $literal: 0 },
          [key.at.path]: { $arrayElemAt: [{ $literal: values }, place] },
        },
      },
      ...(find.stages ?? []).slice(stageCount),
    ];
    const rows = await fetchPlainRange(
      view,
      narrowFilter({ ...find, stages }, { [link.at.path]: { $in: ids } }),
      range,
    );
    // Going backwards, nothing lies past the last partner. Going forwards, the documents with none do.
    if (rows.length === limit || (isAll && rank.direction === -1)) return rows;
    if (isAll) break;
  }
  return undefined;
}
