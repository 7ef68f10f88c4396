/** Tells a row of totals under a table from a record that happens to be named Total. */

import type { Pause } from './encoding';
import type { Rows } from './rows';
import { isBlank } from './scan';

export const NO_TOTALS = 'expected a record, not the totals of the rows above: remove this row';

const LABEL =
  /^(?:(?:grand |sub-?)?tota(?:ls?|le|al|ux)|sum(?:me|ma|a)?|gesamt(?:summe|ergebnis)?)\s?:?$/i;

const BATCH_ROWS = 200;

/** A sheet adds up more decimals than it shows. */
const ROUNDING = 0.001;

const NOT_OF_NUMBER = { '.': /[^\d.]/g, ',': /[^\d,]/g };

function amountOf(cell: string, mark: '.' | ','): number {
  const size = Number(cell.replace(NOT_OF_NUMBER[mark], '').replace(',', '.')) || 0;
  return /[-−(]/.test(cell) ? -size : size;
}

/** Whether the last row has such a label and only numbers, one of them the sum of its column. */
export async function endsInTotals(rows: Rows, pause: Pause): Promise<boolean> {
  if (rows.count < 3) return false;
  const [[last] = []] = rows.batches(1, rows.count - 1);
  const [label, ...others] = [...(last?.cells.entries() ?? [])].filter(([, one]) => !isBlank(one));
  if (!label || !LABEL.test(label[1].trim())) return false;
  if (others.some(([, cell]) => /\p{L}{4}|\d\p{L}+\d/u.test(cell))) return false;

  const columns = others.flatMap(([at, cell]) =>
    (['.', ','] as const).map((mark) => ({ at, mark, total: amountOf(cell, mark), sum: 0 })),
  );
  for (const batch of rows.batches(BATCH_ROWS)) {
    for (const { number, cells } of batch) {
      if (number === last?.number) break;
      for (const column of columns) column.sum += amountOf(cells[column.at] ?? '', column.mark);
    }
    await pause();
  }
  return columns.some(({ total, sum }) => Math.abs(total - sum) < Math.abs(total) * ROUNDING);
}
