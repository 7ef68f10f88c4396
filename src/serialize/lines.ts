import { formatCells } from './csv-cells';
import { checkCovered, columnsFor, valueAt } from './csv-columns';
import { joinRows } from './json';
import type { Serializer } from './serializer';

/** Turns each batch of results into lines. */
type LineWriter = (results: unknown[]) => Buffer;

/** Without it, a spreadsheet reads UTF-8 as the system's own encoding. */
const BYTE_ORDER_MARK = '\uFEFF';

const quoted = (cell: string) => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);

/** A lone empty cell is quoted, or it would be a blank line, which readers skip. */
const csvLine = (values: unknown[]) => `${formatCells(values).map(quoted).join() || '""'}\r\n`;

/** RFC 4180. The first batch settles the columns, and is written after the header. */
function csvLines(serializer: Serializer): LineWriter {
  let columns: string[] | undefined;
  return (batch) => {
    const results = batch.map((one) =>
      Buffer.isBuffer(one) ? (JSON.parse(one.toString()) as unknown) : one,
    );
    const rows = results.map((result, at) =>
      result === batch[at] ? serializer.serialize(result) : result,
    );
    let header = '';
    if (columns) {
      checkCovered(serializer, columns, rows);
    } else {
      columns = columnsFor(serializer, results, rows);
      header = BYTE_ORDER_MARK + csvLine(columns);
    }
    const paths = columns.map((name) => name.split('.'));
    return Buffer.from(
      header + rows.map((row) => csvLine(paths.map((keys) => valueAt(row, keys)))).join(''),
    );
  };
}

export function createLineWriter(serializer: Serializer, format: 'csv' | 'ndjson'): LineWriter {
  if (format === 'csv') return csvLines(serializer);
  return (results) =>
    joinRows(results.map(serializer.serialize), '', '\n', results.length > 0 ? '\n' : '');
}
