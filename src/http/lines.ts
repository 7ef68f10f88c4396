import { stringify } from 'csv-stringify/sync';
import { cellsOf } from './cells';
import { checkCovered, columnsFor, valueAt } from './columns';
import { toJson } from './json';
import type { Order } from './order';

/** Turns each batch of results into lines. */
type LineWriter = (results: unknown[]) => string;

/** Without it, a spreadsheet reads UTF-8 as the system's own encoding. */
const BYTE_ORDER_MARK = '\uFEFF';

const write = (records: unknown[][]) =>
  stringify(records.map(cellsOf), {
    record_delimiter: '\r\n',
    quoted_match: /[\r\n]/,
    // A lone empty cell would be a blank line, which readers skip.
    ...(records[0]?.length === 1 && { quoted_empty: true }),
  });

/** RFC 4180. The first batch settles the columns, and is written after the header. */
function csvLines(order: Order): LineWriter {
  let columns: string[] | undefined;
  return (results) => {
    const rows = results.map(order.showing.show);
    let header = '';
    if (columns) {
      checkCovered(order, columns, rows);
    } else {
      columns = columnsFor(order, results, rows);
      header = BYTE_ORDER_MARK + write([columns]);
    }
    const paths = columns.map((name) => name.split('.'));
    return header + write(rows.map((row) => paths.map((keys) => valueAt(row, keys))));
  };
}

export function lineWriterOf(order: Order): LineWriter {
  if (order.format === 'csv') return csvLines(order);
  return (results) => results.map((result) => `${toJson(order.showing.show(result))}\n`).join('');
}
