import type { CsvLayout } from '../plan/csv';
import { isArray, isPlainObject } from '../util/objects';
import { valuesUnder } from '../util/paths';
import { formatCells, markPartial } from './csv-cells';
import { checkCovered, columnsFor, partialColumns } from './csv-columns';
import { CsvOutput } from './csv-output';
import { joinRows } from './json';
import type { Serializer } from './serializer';

/** Turns each batch of results into lines. */
type LineWriter = (results: unknown[]) => Buffer;

/** Without it, a spreadsheet reads UTF-8 as the system's own encoding. */
const BYTE_ORDER_MARK = '\uFEFF';

/** A first guess, for the size of a batch's buffer. */
const BYTES_PER_CELL = 32;

const headingsOf = (columns: string[], { names }: CsvLayout) =>
  isArray(names)
    ? names
    : columns.map((column) => (Object.hasOwn(names, column) ? names[column] : column));

/** The first batch settles the columns, and is written after the header. */
function csvLines(serializer: Serializer, layout: CsvLayout): LineWriter {
  let columns: string[] | undefined;
  return (batch) => {
    const results = batch.map((one) =>
      Buffer.isBuffer(one) ? (JSON.parse(String(serializer.serialize(one))) as unknown) : one,
    );
    const rows = results.map((result, at) =>
      result === batch[at] ? serializer.serialize(result) : result,
    );
    const isFirst = !columns;
    if (columns && !layout.columns) checkCovered(serializer, columns, rows);
    columns ??= layout.columns ?? columnsFor(serializer, results, rows);
    const { delimiter } = layout;
    const out = new CsvOutput(delimiter, BYTES_PER_CELL * columns.length * rows.length);
    if (isFirst) out.text(BYTE_ORDER_MARK);
    if (isFirst && layout.header) out.line(formatCells(headingsOf(columns, layout), delimiter));
    const stored = new Map(
      layout.columns && (serializer.plan.selection?.asked as [string, string][] | undefined),
    );
    const names = columns.map((name) => stored.get(name) ?? name);
    const paths = names.map((name) => name.split('.'));
    const partial = partialColumns(serializer, names);
    for (const row of rows) {
      const values = paths.map((keys) => valuesUnder(row, keys));
      const cells = formatCells(values, delimiter);
      for (const at of partial)
        if (isArray(values[at]) || isPlainObject(values[at]))
          cells[at] = markPartial(cells[at] as string);
      out.line(cells);
    }
    return out.bytes.subarray(0, out.length);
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
