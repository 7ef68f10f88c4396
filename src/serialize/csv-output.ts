/** Writes the lines of a CSV file (RFC 4180) as bytes. */
import { Output } from './raw/output';

const [LF, CR, QUOTE, FIRST_NON_ASCII] = [0x0a, 0x0d, 0x22, 0x80];

export class CsvOutput extends Output {
  private readonly delimiterCode: number;

  constructor(
    private readonly delimiter: string,
    capacity: number,
  ) {
    super(capacity);
    this.delimiterCode = delimiter.charCodeAt(0);
  }

  text(text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  line(cells: readonly string[]): void {
    const start = this.length;
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at] as string;
      // Every character may be a quote.
      this.reserve(2 * cell.length);
      if (at > 0 && this.delimiterCode < FIRST_NON_ASCII) this.byte(this.delimiterCode);
      else if (at > 0) this.text(this.delimiter);
      if (!this.asciiCell(cell, false)) this.anyCell(cell);
    }
    this.reserve(0);
    // A lone empty cell would be a blank line, which readers skip.
    this.ascii(this.length === start ? '""\r\n' : '\r\n');
  }

  private anyCell(cell: string): void {
    const isQuoted = /["\r\n]/.test(cell) || cell.includes(this.delimiter);
    this.text(isQuoted ? `"${cell.replaceAll('"', '""')}"` : cell);
  }

  /** Several times as fast for a cell of JSON, which is full of quotes. False if it is not all ASCII. */
  private asciiCell(cell: string, isQuoted: boolean): boolean {
    const { bytes, delimiterCode } = this;
    let end = this.length;
    if (isQuoted) bytes[end++] = QUOTE;
    for (let at = 0; at < cell.length; at++) {
      const code = cell.charCodeAt(at);
      if (code >= FIRST_NON_ASCII) return false;
      if (!isQuoted && (code === QUOTE || code === delimiterCode || code === CR || code === LF))
        return this.asciiCell(cell, true);
      bytes[end++] = code;
      if (code === QUOTE) bytes[end++] = QUOTE;
    }
    if (isQuoted) bytes[end++] = QUOTE;
    this.length = end;
    return true;
  }
}
