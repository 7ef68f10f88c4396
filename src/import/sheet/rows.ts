/** The rows under a header, each kept as one string: a string for each cell takes many times more. */

import { lettersOf } from './letters';
import { isBlank, type ScannedRow } from './scan';

export interface SheetRow {
  /** As a spreadsheet numbers it, from 1. */
  number: number;
  /** One for each header, as written. Those that a short row lacks are empty. */
  cells: string[];
  /** What was expected, where the cells cannot be trusted to be under their headers. */
  fault?: string;
}

const QUOTE_IT = 'a cell that holds the separator needs quotes around it';

export class Rows {
  /** Trimmed. A column with no header is left out. */
  readonly headers: string[];
  /** The header of each column of the file. */
  private readonly names: string[];
  private readonly lines: string[] = [];
  private readonly numbers: number[] = [];
  private readonly faults = new Map<number, string>();
  private readonly joint: string;
  private readonly splitter: string | RegExp;

  constructor(header: ScannedRow, hasZeros: boolean) {
    this.names = header.cells.slice(0, header.filled).map((cell) => cell.trim());
    this.headers = this.names.filter((name) => name !== '');
    // No decoded text has half a surrogate pair, but a string with one takes twice the memory.
    [this.joint, this.splitter] = hasZeros ? ['\udc00', /\udc00/u] : ['\0', '\0'];
  }

  get count(): number {
    return this.lines.length;
  }

  add(row: ScannedRow): void {
    const { names, headers } = this;
    const fault = this.faultOf(row);
    if (fault) this.faults.set(row.number, fault);
    const fits = names.length === headers.length && row.cells.length <= names.length;
    const cells = fits ? row.cells : row.cells.filter((_, column) => names[column]);
    this.lines.push(cells.join(this.joint));
    this.numbers.push(row.number);
  }

  private faultOf({ cells, filled, hasStrayQuote }: ScannedRow): string | undefined {
    const { names, headers } = this;
    if (hasStrayQuote)
      return 'expected a quoted cell to end at its closing quote, with each quote inside it doubled';
    if (filled > names.length)
      return `expected no more cells than the header's ${names.length}, but there are ${filled}: ${QUOTE_IT}`;
    if (names.length > headers.length) {
      const column = cells.findIndex((cell, at) => !names[at] && !isBlank(cell));
      if (column >= 0)
        return `expected a header for column ${lettersOf(column)}, which has a value`;
    }
    if (headers.length > 1 && names.every((name, at) => name === (cells[at] ?? '').trim()))
      return 'expected values, not the header again';
    return undefined;
  }

  refuseLast(expected: string): void {
    this.faults.set(this.numbers.at(-1) ?? 0, expected);
  }

  /** `from` is how many rows to pass over. */
  *batches(size: number, from = 0): Iterable<SheetRow[]> {
    for (let start = from; start < this.count; start += size)
      yield this.numbers.slice(start, start + size).map((number, at) => {
        const cells = (this.lines[start + at] ?? '').split(this.splitter);
        while (cells.length < this.headers.length) cells.push('');
        const fault = this.faults.get(number);
        return fault ? { number, cells, fault } : { number, cells };
      });
  }
}
