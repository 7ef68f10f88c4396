import { digitsOf, toJson } from '../util/json';

const SIGN = '[=+\\-@＝＋－＠]';

/** Text that looks guarded gets a guard too. Otherwise an import could not tell the two apart. */
const FORMULA = new RegExp(`^'*(?:[\\t\\r\\n]|\\s*${SIGN})`);

const BEFORE_FORMULA = `(?='*(?:"|[^\\S\\t\\r\\n])*${SIGN})`;

/**
 * Where a spreadsheet that splits at semicolons or tabs would start a cell with a formula. Quoting
 * is no help: it takes a quote after a comma for text, and drops those that follow its separator.
 */
const BREAK_BEFORE_FORMULA = new RegExp(`[;\\t\\r\\n]${BEFORE_FORMULA}`, 'g');

/** To that spreadsheet, the cells `-2` and `5+RUN()` are one formula with a decimal comma. */
const FORMULA_ACROSS_CELLS = /^-[\d.]+,[\d.e\s]*[-+*/^&<>=%].*[(|!]/is;

/** Most text has no break and starts with a letter or a digit. One search settles that. */
const MAY_NEED_GUARD = /^\W|[;\t\r\n]/;

const defuse = (text: string) =>
  MAY_NEED_GUARD.test(text)
    ? (FORMULA.test(text) ? "'" : '') + text.replace(BREAK_BEFORE_FORMULA, "$&'")
    : text;

function formatCell(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'string') return defuse(value);
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : '';
  if (typeof value === 'boolean') return String(value);
  const digits = digitsOf(value);
  if (digits !== undefined) return digits;
  const json = (toJson(value) as string | undefined) ?? '';
  if (json.startsWith('"')) return formatCell(JSON.parse(json));
  // JSON has escaped every other break. Escaping the semicolon too keeps the value as it is.
  return json.includes(';') ? json.replace(BREAK_BEFORE_FORMULA, '\\u003b') : json;
}

const COMMA_BEFORE_FORMULA = new RegExp(`,${BEFORE_FORMULA}`, 'g');

/** In a cell of JSON, only a comma inside a string can be followed by a client's text. */
const defuseCommas = (cell: string, isText: boolean) =>
  isText
    ? cell.replace(COMMA_BEFORE_FORMULA, ",'")
    : cell.replace(/"(?:[^"\\]|\\.)*"|,(?="\s*[=+\-@])/g, (part) =>
        part === ',' ? ', ' : part.replace(COMMA_BEFORE_FORMULA, '\\u002c'),
      );

/** The text of each cell of a CSV line, such that no spreadsheet runs any of it. */
export function formatCells(values: unknown[], delimiter: string): string[] {
  const cells = values.map(formatCell);
  // The file is not split at commas, but a spreadsheet may do that all the same.
  if (delimiter !== ',')
    return cells.map((cell, at) => defuseCommas(cell, typeof values[at] === 'string'));
  const [first = ''] = cells;
  // Unlike an apostrophe, a space leaves it a number for those who split at commas.
  if (first.startsWith('-') && FORMULA_ACROSS_CELLS.test(cells.join())) cells[0] = ` ${first}`;
  return cells;
}

/** Spaces, since they change neither the header nor the value for a program that reads the file. */
const PARTIAL = '   ';

/** Marks a cell of JSON that may lack elements of a list. An edit at one end leaves the other's mark. */
export const markPartial = (cell: string) =>
  cell.charAt(0) + PARTIAL + cell.slice(1, -1) + PARTIAL + cell.slice(-1);

export function isMarkedPartial(cell: string): boolean {
  const text = cell.trim();
  return (
    /^[[{]/.test(text) && (text.startsWith(PARTIAL, 1) || text.endsWith(PARTIAL, text.length - 1))
  );
}

const GUARD_AFTER_BREAK = new RegExp(`([;\\t\\r\\n])'${BEFORE_FORMULA}`, 'g');
const GUARD_AFTER_COMMA = new RegExp(`,'${BEFORE_FORMULA}`, 'g');

/** The text that `formatCells` makes this cell of. A cell that it cannot have made stays as it is. */
export function restoreText(cell: string, delimiter: string): string {
  if (!cell.includes("'")) return cell;
  const guarded = delimiter === ',' ? cell : cell.replace(GUARD_AFTER_COMMA, ',');
  const inner = guarded.replace(GUARD_AFTER_BREAK, '$1');
  const text = inner[0] === "'" && FORMULA.test(inner) ? inner.slice(1) : inner;
  return defuse(text) === guarded ? text : cell;
}
