import { stringify } from 'csv-stringify/sync';
import { formatCells } from './csv-cells';
import { checkCovered, columnsFor, valueAt } from './csv-columns';
import { toJson } from './json';
import type { Serializer } from './serializer';

/** Turns each batch of results into lines. */
type LineWriter = (results: unknown[]) => string;

/** Without it, a spreadsheet reads UTF-8 as the system's own encoding. */
const BYTE_ORDER_MARK = '\uFEFF';

const write = (records: unknown[][]) =>
  stringify(records.map(formatCells), {
    record_delimiter: '\r\n',
    quoted_match: /[\r\n]/,
    // A lone empty cell would be a blank line, which readers skip.
    ...(records[0]?.length === 1 && { quoted_empty: true }),
  });

/** RFC 4180. The first batch settles the columns, and is written after the header. */
function csvLines(serializer: Serializer): LineWriter {
  let columns: string[] | undefined;
  return (results) => {
    const rows = results.map(serializer.serialize);
    let header = '';
    if (columns) {
      checkCovered(serializer, columns, rows);
    } else {
      columns = columnsFor(serializer, results, rows);
      header = BYTE_ORDER_MARK + write([columns]);
    }
    const paths = columns.map((name) => name.split('.'));
    return header + write(rows.map((row) => paths.map((keys) => valueAt(row, keys))));
  };
}

export function createLineWriter(serializer: Serializer, format: 'csv' | 'ndjson'): LineWriter {
  if (format === 'csv') return csvLines(serializer);
  return (results) => results.map((result) => `${toJson(serializer.serialize(result))}\n`).join('');
}
