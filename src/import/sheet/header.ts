/** Finds the delimiter and the header's row together: they are those that give known headers. */

import { ApiQueryError } from '../../errors';
import { isBlank, type Scan, type ScannedRow, scanRows } from './scan';

const DELIMITERS = [',', ';', '\t', '|'];

/** The header is among so many rows that are not blank, and within so many bytes. */
const SEARCHED_ROWS = 50;
const SEARCHED_BYTES = 262_144;

/** A spreadsheet that saves the line again may quote it and add empty cells. */
const SEP_LINE = /^"?sep=([^"\r\n])"?[,;\t ]*(?:\r\n?|\n|$)/iu;

const COMMENT = /^\s*(?:#|\/\/)/;

export interface Candidate {
  delimiter: string;
  row: ScannedRow;
  /** How many of its cells are known headers. */
  known: number;
  /** Whether it is surely the header, so that no later row can be. */
  isSure: boolean;
}

interface Search extends Pick<Scan, 'maxColumns' | 'pause'> {
  isHeader: (text: string) => boolean;
}

/** Takes off a first line such as `sep=;`. Excel shows no row for it, so it has no number. */
export function takeSepLine(text: Buffer): { text: Buffer; declared?: string } {
  const [line, declared] = SEP_LINE.exec(text.toString('utf8', 0, 1024)) ?? [];
  return line ? { text: text.subarray(Buffer.byteLength(line)), declared } : { text };
}

/** A blank row is not blank if it is split by the wrong delimiter. */
export const hasText = ({ cells, filled }: ScannedRow) =>
  filled > cells.length || cells.some((cell) => /[^\s,;|]/.test(cell));

function judge(row: ScannedRow, delimiter: string, { isHeader }: Search): Candidate {
  const names = row.cells.filter((cell) => !isBlank(cell)).map((cell) => cell.trim());
  const known = new Set(names.filter((name) => isHeader(name))).size;
  const isSure = known > 1 && known > names.length / 2 && !COMMENT.test(names[0] ?? '');
  return { delimiter, row, known, isSure };
}

function isBetter(one: Candidate, best: Candidate): boolean {
  if (one.isSure !== best.isSure) return one.isSure;
  if (one.known !== best.known) return one.known > best.known;
  if (one.row.start === best.row.start) return one.row.width > best.row.width;
  // A lone cell above a wider row is a title, even if it reads like a header.
  const [upper, lower] = one.row.start < best.row.start ? [one, best] : [best, one];
  const isTitle = upper.row.filled === 1 && lower.row.filled > 1;
  return one === (isTitle ? lower : upper);
}

/** The likeliest header. It may have no known name, and there is none in a blank text. */
export async function findHeader(
  text: Buffer,
  delimiters: string[],
  search: Search,
): Promise<Candidate | undefined> {
  let best: Candidate | undefined;
  for (const delimiter of delimiters) {
    let left = SEARCHED_ROWS;
    const onRow = (row: ScannedRow) => {
      if (best?.isSure && row.start > best.row.start) return true;
      if (!hasText(row)) return false;
      const one = judge(row, delimiter, search);
      if (!best || isBetter(one, best)) best = one;
      return one.isSure || --left === 0;
    };
    try {
      await scanRows(text.subarray(0, SEARCHED_BYTES), { ...search, delimiter, onRow });
    } catch (error) {
      // A quote may be open only because of this delimiter, or because the search stops there.
      if (!(error instanceof ApiQueryError)) throw error;
    }
  }
  return best;
}

export const delimitersFor = (usual = ',') => [...new Set([usual, ...DELIMITERS])];
