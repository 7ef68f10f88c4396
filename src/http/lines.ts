import { stringify } from 'csv-stringify/sync';
import type { Plan } from '../plan/plan';
import type { FieldRequest } from '../syntax/request';
import { columnsFor, valueAt } from './columns';
import { digitsOf, shown, toJson } from './json';

/** Turns each batch of results into lines. */
export type LineWriter = (results: unknown[]) => string;

export const ndjsonLines: LineWriter = (results) =>
  results.map((result) => `${toJson(shown(result))}\n`).join('');

/** Without it, a spreadsheet reads UTF-8 as the system's own encoding. */
const BYTE_ORDER_MARK = '\uFEFF';

const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;

function cellOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'string') return FORMULA.test(value) ? `'${value}` : value;
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : '';
  const digits = digitsOf(value);
  if (digits !== undefined) return digits;
  const json = toJson(value) as string | undefined;
  return json?.startsWith('"') ? cellOf(JSON.parse(json)) : (json ?? '');
}

/** RFC 4180. The first batch settles the columns, and is written after the header. */
export function csvLines(
  plan: Plan,
  fields: readonly FieldRequest[],
  isDeclared: boolean,
): LineWriter {
  let columns: string[][] | undefined;
  const write = (records: unknown[][]) =>
    stringify(
      records.map((record) => record.map(cellOf)),
      // A lone empty cell would be a blank line, which readers skip.
      {
        record_delimiter: '\r\n',
        quoted_match: /[\r\n]/,
        ...(columns?.length === 1 && { quoted_empty: true }),
      },
    );
  return (results) => {
    const rows = results.map(shown);
    let header = '';
    if (!columns) {
      const names = columnsFor(plan, fields, { results, rows, isDeclared });
      columns = names.map((name) => name.split('.'));
      header = BYTE_ORDER_MARK + write([names]);
    }
    return header + write(rows.map((row) => columns?.map((keys) => valueAt(row, keys)) ?? []));
  };
}
