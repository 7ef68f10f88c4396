/** Splits UTF-8 into rows of cells with csv-parse, a slice at a time. */

import type { Pause } from './encoding';
import { requireCsvParse } from './parser';
import { unclosedQuote } from './refusals';

/** A row in which some cell is not blank. */
export interface ScannedRow {
  number: number;
  /** Up to the last that is not empty, and no more than `maxColumns`. */
  cells: string[];
  /** How many cells it has, empty ones too. */
  width: number;
  /** How many there are up to the last that is not blank. */
  filled: number;
  /** Whether a quote leaves it in doubt where a cell ends. */
  hasStrayQuote: boolean;
  /** Its place in the text, without the line break. */
  start: number;
  end: number;
}

export interface Scan {
  delimiter: string;
  maxColumns: number;
  pause: Pause;
  /** Gives `true` to end the scan. */
  onRow(row: ScannedRow): boolean;
}

const SLICE = 16_384;
const [LF, CR, QUOTE] = [0x0a, 0x0d, 0x22];

/** No UTF-8 has this byte. */
const NEVER = Buffer.of(0xff);

export const isBlank = (cell: string) => cell.trim() === '';

/** The text within a cell's quotes, if they are in order. Spaces may stand around them. */
function unquote(cell: string): string | undefined {
  const inner = cell.slice(1, -1);
  if (cell.length < 2 || !cell.endsWith('"')) return undefined;
  for (let at = inner.indexOf('"'); at >= 0; at = inner.indexOf('"', at + 2))
    if (inner[at + 1] !== '"') return undefined;
  return inner.replaceAll('""', '"');
}

/** Puts cells together as rows. */
class RowBuilder {
  /** Where the next cell starts. */
  offset = 0;
  isDone = false;
  row = RowBuilder.rowAt(1, 0);
  private readonly delimiterBytes: number;

  constructor(
    private readonly text: Buffer,
    private readonly scan: Scan,
  ) {
    this.delimiterBytes = Buffer.byteLength(scan.delimiter);
  }

  private static rowAt(number: number, start: number): ScannedRow {
    return { number, cells: [], width: 0, filled: 0, hasStrayQuote: false, start, end: start };
  }

  /** `next` is the offset after the cell's delimiter or line break. */
  add(parsed: string, next: number): void {
    const { text, row, offset } = this;
    const last = text[next - 1] ?? LF;
    const endsRow = last === LF || last === CR;
    const isCrLf = last === LF && next - 2 >= offset && text[next - 2] === CR;
    const end = next - (endsRow ? (isCrLf ? 2 : 1) : this.delimiterBytes);
    const cell = this.asWritten(parsed, end);
    const column = row.width++;
    this.offset = next;
    if (cell !== '') {
      if (!isBlank(cell)) row.filled = row.width;
      if (column < this.scan.maxColumns) {
        while (row.cells.length < column) row.cells.push('');
        row.cells.push(cell);
      }
    }
    if (!endsRow) return;
    row.end = end;
    if (row.filled > 0) this.isDone = this.scan.onRow(row);
    this.row = RowBuilder.rowAt(row.number + 1, next);
  }

  /** csv-parse drops leading spaces to find a quote, and keeps quotes that it cannot pair. */
  private asWritten(parsed: string, end: number): string {
    const { text, offset } = this;
    const isSound =
      text[offset] === QUOTE
        ? !parsed.startsWith('"')
        : parsed.length === end - offset && !parsed.startsWith('"');
    if (isSound) return parsed;
    const written = text.toString('utf8', offset, end);
    const trimmed = written.trim();
    if (!trimmed.startsWith('"')) return written;
    const inner = unquote(trimmed);
    if (inner !== undefined) return inner;
    // The quote that seemed to close it belongs to a later cell.
    if (/[\r\n]/.test(written)) throw unclosedQuote(this.row.number);
    if (written.includes(this.scan.delimiter)) this.row.hasStrayQuote = true;
    return written;
  }
}

/**
 * Parses from the builder's offset. To csv-parse each cell is a record: it would build an Error
 * for each row of another length than the first, and an array as long as any row.
 */
async function parseCells(text: Buffer, rows: RowBuilder, scan: Scan): Promise<void> {
  const parser = new (requireCsvParse().Parser)({
    delimiter: NEVER,
    record_delimiter: [scan.delimiter, '\r\n', '\n', '\r'],
    relax_quotes: true,
    ltrim: true,
  });
  const from = rows.offset;
  let longest = 0;
  // Taken here, a record is not queued, and `info` still tells where it ended.
  parser.push = (record: [string] | null) => {
    if (!record || rows.isDone) return true;
    longest = Math.max(longest, record[0].length);
    rows.add(record[0], from + parser.info.bytes);
    return true;
  };

  for (let at = from; at < text.length; at += SLICE) {
    parser.write(text.subarray(at, at + SLICE));
    await scan.pause();
    // After a long cell, each stray quote would cost this parser a buffer as long.
    if (rows.isDone || longest > SLICE) return;
  }
  // Blank rows end the last one, and push out the few bytes that the parser holds back.
  parser.write('\n'.repeat(16));
  if (rows.offset <= text.length && !rows.isDone) throw unclosedQuote(rows.row.number);
  rows.isDone = true;
}

/** Calls `onRow` for each row that is not blank. A line break within quotes starts no row. */
export async function scanRows(text: Buffer, scan: Scan): Promise<void> {
  const rows = new RowBuilder(text, scan);
  while (!rows.isDone) await parseCells(text, rows, scan);
}
