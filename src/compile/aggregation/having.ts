import type { Grouping } from '../../plan/grouping';
import { slot } from '../../plan/row-view';
import type { PlainObject } from '../../util/objects';
import { compileClause } from '../filter/clauses';
import { replaceRoot } from './expressions';
import { columnsOf, ofNothing } from './grouping';

/** With no keys there is a row even if nothing matches. Only `$facet` gives a document for none. */
function oneRowStages(grouping: Grouping): PlainObject[] {
  const empty = Object.fromEntries(
    columnsOf(grouping).map((column, index) => [slot(index), { value: ofNothing(column) }]),
  );
  return [
    { $facet: { rows: [{ $limit: 1 }] } },
    replaceRoot({ $ifNull: [{ $first: '$rows' }, { $literal: empty }] }),
  ];
}

/** They follow `groupStages`, so they see filled buckets too. The server moves the test before the sort. */
export function havingStages(grouping: Grouping): PlainObject[] {
  const { keys, having } = grouping;
  if (!having) return [];
  return [...(keys.length === 0 ? oneRowStages(grouping) : []), { $match: compileClause(having) }];
}
