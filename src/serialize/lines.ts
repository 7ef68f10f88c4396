import type { CsvLayout } from '../plan/csv';
import { isArray } from '../util/objects';
import { valuesUnder } from '../util/paths';
import { formatCells } from './csv-cells';
import { checkCovered, columnsFor } from './csv-columns';
import { joinRows } from './json';
import type { Serializer } from './serializer';

/** Turns each batch of results into lines. */
type LineWriter = (results: unknown[]) => Buffer;

/** Without it, a spreadsheet reads UTF-8 as the system's own encoding. */
const BYTE_ORDER_MARK = '\uFEFF';

function csvLine(values: unknown[], delimiter: string): string {
  const quoted = (cell: string) =>
    /["\r\n]/.test(cell) || cell.includes(delimiter) ? `"${cell.replaceAll('"', '""')}"` : cell;
  // A lone empty cell would be a blank line, which readers skip.
  return `${formatCells(values, delimiter).map(quoted).join(delimiter) || '""'}\r\n`;
}

const headingsOf = (columns: string[], { names }: CsvLayout) =>
  isArray(names)
    ? names
    : columns.map((column) => (Object.hasOwn(names, column) ? names[column] : column));

/** RFC 4180. The first batch settles the columns, and is written after the header. */
function csvLines(serializer: Serializer, layout: CsvLayout): LineWriter {
  let columns: string[] | undefined;
  return (batch) => {
    const results = batch.map((one) =>
      Buffer.isBuffer(one) ? (JSON.parse(String(serializer.serialize(one))) as unknown) : one,
    );
    const rows = results.map((result, at) =>
      result === batch[at] ? serializer.serialize(result) : result,
    );
    let header = '';
    if (columns) {
      if (!layout.columns) checkCovered(serializer, columns, rows);
    } else {
      columns = layout.columns ?? columnsFor(serializer, results, rows);
      header =
        BYTE_ORDER_MARK +
        (layout.header ? csvLine(headingsOf(columns, layout), layout.delimiter) : '');
    }
    const stored = new Map(
      layout.columns && (serializer.plan.selection?.asked as [string, string][] | undefined),
    );
    const paths = columns.map((name) => (stored.get(name) ?? name).split('.'));
    return Buffer.from(
      header +
        rows
          .map((row) =>
            csvLine(
              paths.map((keys) => valuesUnder(row, keys)),
              layout.delimiter,
            ),
          )
          .join(''),
    );
  };
}

export function createLineWriter(
  serializer: Serializer,
  format: 'csv' | 'ndjson',
  csv: CsvLayout,
): LineWriter {
  if (format === 'csv') return csvLines(serializer, csv);
  return (results) =>
    joinRows(results.map(serializer.serialize), '', '\n', results.length > 0 ? '\n' : '');
}
