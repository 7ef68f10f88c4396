/** Turns a file's bytes into numbered rows under a header. */

import type { Limits } from '../../limits';
import { Pace } from '../../util/pace';
import type { Signal } from '../../util/signals';
import { decode } from './encoding';
import { type Candidate, delimitersFor, findHeader, hasText, takeSepLine } from './header';
import { tooLarge, unreadable } from './refusals';
import { Rows, type SheetRow } from './rows';
import { type ScannedRow, scanRows } from './scan';
import { endsInTotals, NO_TOTALS } from './totals';

export type { SheetRow };

export interface Sheet {
  /** Trimmed, and none empty. */
  headers: string[];
  headerRow: number;
  delimiter: string;
  /** Rows under the header that are not blank. */
  rowCount: number;
  /** May be walked again and again. Each walk gives new arrays. */
  batches(size: number): Iterable<SheetRow[]>;
}

export interface SheetSettings {
  limits: Limits;
  /** From Content-Type. */
  charset?: string | undefined;
  /** That of the resource's exports. It is tried first, and may be any character. */
  delimiter?: string | undefined;
  signal?: Signal | undefined;
  isHeader: (text: string) => boolean;
}

/** Such as `-1.234,50 €`. */
const DECIMAL_COMMA = /^[^\p{L}\d,"]{0,4}\d[\d.'’\s]{0,40},\d+(?:e[+-]?\d+)?[^\d,"]{0,5}$/iu;

/** A number, a date or an address, which nobody takes for a header. */
const VALUE = /^[\d\s.,:/+-]+$|\S@\S/;

/** Stands above and below a table that was copied from a chat or a README. */
const FENCE = '```';

const noHeader = () =>
  unreadable(
    'expected a header: a row near the top that names the columns',
    'An export has the names in its first row.',
  );

/** A row of unknown names passes for the header, so that each can be refused with a hint. */
function checkHeader({ row, known }: Candidate, limits: Limits): void {
  if (row.filled > limits.importColumns) throw tooLarge(limits, 'importColumns');
  if (known === 0 && row.cells.some((cell) => VALUE.test(cell.trim()))) throw noHeader();
}

function bytesOf(file: Uint8Array | string, limits: Limits): Buffer {
  if (Buffer.byteLength(file) > limits.importBytes) throw tooLarge(limits, 'importBytes');
  return typeof file === 'string'
    ? Buffer.from(file)
    : Buffer.from(file.buffer, file.byteOffset, file.byteLength);
}

/** Reads a whole file. Throws where no row of it can be trusted; a row's own fault goes with it. */
export async function openSheet(
  file: Uint8Array | string,
  settings: SheetSettings,
): Promise<Sheet> {
  const { limits, isHeader, signal } = settings;
  const pace = new Pace();
  const pause = async () => {
    if (pace.isDue) await pace.turn();
    signal?.throwIfAborted();
  };
  const charset = typeof file === 'string' ? undefined : settings.charset;
  const { text, declared } = takeSepLine(await decode(bytesOf(file, limits), charset, pause));
  const reading = { maxColumns: limits.importColumns, pause };
  const delimiters = declared ? [declared] : delimitersFor(settings.delimiter);
  const header = await findHeader(text, delimiters, { ...reading, isHeader });
  if (!header) {
    // An open quote hides every row, and is refused here.
    const found: ScannedRow[] = [];
    const onRow = (row: ScannedRow) => hasText(row) && found.push(row) > 0;
    await scanRows(text, { ...reading, delimiter: declared ?? ',', onRow });
    throw found.length > 0
      ? noHeader()
      : unreadable('expected a header and rows, but the file is empty');
  }

  let { delimiter } = header;
  let rows: Rows | undefined;
  // One column shows no delimiter, so a spreadsheet that uses semicolons leaves `1,5` unquoted.
  const mayHaveDecimals = !declared && delimiter === ',' && header.row.width === 1;
  const isFenced = text.toString('latin1', 0, FENCE.length) === FENCE;
  const onRow = (row: ScannedRow) => {
    if (row.number < header.row.number) return false;
    if (!rows) {
      checkHeader({ ...header, row }, limits);
      rows = new Rows(row, text.includes(0));
      return false;
    }
    if (isFenced && row.filled === 1 && row.cells[0]?.trim() === FENCE) return false;
    if (rows.count >= limits.importRows) throw tooLarge(limits, 'importRows');
    const line = mayHaveDecimals && row.width === 2 && text.toString('utf8', row.start, row.end);
    if (line && DECIMAL_COMMA.test(line)) {
      delimiter = ';';
      rows.add({ ...row, cells: [line], filled: 1 });
    } else rows.add(row);
    return false;
  };
  await scanRows(text, { ...reading, delimiter, onRow });
  if (!rows) throw noHeader();
  if (await endsInTotals(rows, pause)) rows.refuseLast(NO_TOTALS);
  return {
    headers: rows.headers,
    headerRow: header.row.number,
    delimiter,
    rowCount: rows.count,
    batches: rows.batches.bind(rows),
  };
}
