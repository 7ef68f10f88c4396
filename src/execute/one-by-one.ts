/** Documents that are built, written and dropped one by one cost the garbage collector far less. */
import { deepCopy } from '../ir/precast-clause';
import { decodeRow, RawRow, type Row } from '../ir/row';
import { areClean } from '../mongoose/chainable/clean-rows';
import { needsQuery } from '../mongoose/find-defaults';
import { storesOf } from '../mongoose/internals';
import { buildDocument, overridesInit } from '../mongoose/lazy-documents';
import { ResultFilter } from '../mongoose/result-filter';
import type { AppFind } from '../mongoose/run-find';
import type { Policy } from '../policy/policy';
import type { PlainObject } from '../util/objects';
import type { RowSetEncoder } from './row-set';
import { type Shape, whyDecode } from './shape';

/** Whether a Query would do nothing with the rows but build them. */
export function needsOnlyBuilding({ rules, populates, late }: Shape, app: AppFind): boolean {
  const { model } = rules.selection.view;
  if (populates.length > 0 || late) return false;
  return !needsQuery(model) && !overridesInit(model) && !whyDecode(model, app);
}

/** The JSON of each row. A row gets none if it holds a partner whose scope has yet to be checked. */
export function writeOneByOne(
  rows: Row[],
  { rules }: Shape,
  options: PlainObject,
  { policy, encoder }: { policy: Policy; encoder: RowSetEncoder },
): unknown[] {
  const { model } = rules.selection.view;
  return rows.map((row) => {
    const stored = decodeRow(row instanceof RawRow ? row : deepCopy(row));
    const document = buildDocument(model, stored, options);
    const isReady =
      areClean(storesOf(document), rules) ||
      new ResultFilter(policy).conceal(document, rules).unchecked.size === 0;
    return isReady ? encoder.write?.(document) : undefined;
  });
}
