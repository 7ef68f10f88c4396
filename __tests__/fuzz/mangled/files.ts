import { objectId } from '../../support/database';
import { NUMBERS, SEGMENTS, VALUES } from './oddities';
import { UUID } from './zoo';

const [AL, BO, SHOP] = [1, 2, 9].map((n) => String(objectId(n)));

/** Valid imports: a query string, and rows of cells. */
export const FILES = [
  [
    '',
    ['name', 'email', 'age', 'paid', 'since'],
    ['José', 'jose@x', '1234.5', 'TRUE', '2024-03-01'],
    ['O’Neil, "Bo"', 'neil@x', '2', 'no', '13.12.2024'],
  ],
  [
    'match=email',
    ['Email', 'Name', 'Status', 'Shop.Name', 'home.city'],
    ['al@x', 'Alf', 'Active', 'North', 'Oslo'],
    ['bo@x', 'Bo', '', '', ''],
    ['cy@x', 'Cy', 'left', 'North', 'two\nlines'],
  ],
  [
    '',
    ['_id', 'name', 'tags', 'lines', 'data', 'counts'],
    [AL, 'Al', '["a","b"]', '[{"sku":"s","qty":1}]', '{"a":[1]}', '{"a":1}'],
    [BO, 'Bob', '[]', '', 'text', ''],
  ],
  [
    'decimal=,&date_order=dmy',
    ['name', 'fee', 'steps', 'chip', 'photo', 'shop', 'since'],
    ['Di', '1.234,50', '9007199254740993', UUID, 'YWI=', SHOP, '01/03/2024 10:30'],
    ['Ed', '0,10', '7', '', '', '', ''],
  ],
] as [string, ...string[][]][];

const HEADERS = [
  ...new Set(FILES.flatMap(([, headers]) => headers)),
  ...'id __v secret role home lines.qty lines.0.sku tags.0 data.a counts.a shop._id shop.key'.split(
    ' ',
  ),
];

const CELLS = [
  ...FILES.flatMap(([, , ...rows]) => rows.flat()),
  ...['7.65612E+16', '1.234', '1,234', '(5)', '5%', '€ 5', '#N/A', '="007"', "'007", '45352'],
  ...[
    '[',
    '{"$set":1}',
    '{"__proto__":{"a":1}}',
    '{"a.b":1}',
    '[{"_id":1}]',
    '[1e999]',
    '"\\ud800"',
  ],
  '['.repeat(5000) + ']'.repeat(5000),
];

const PARAMS = [
  ...['on_error=skip', 'on_error=skip', 'decimal=.', 'date_order=mdy'],
  ...HEADERS.map((header) => `match=${header}`),
];

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** A change to one cell of the header, or of a row below it. */
const rewriting = (isHeader, rewrite) => (rows, dice) => {
  const row = isHeader ? 0 : 1 + dice.below(rows.length - 1);
  const at = dice.below(rows[row].length);
  return rows.with(row, rows[row].with(at, rewrite(rows[row][at], dice)));
};

/** These keep the grammar, so that the file often gets as far as the server. */
const GENTLE = [
  rewriting(false, (_, { pick }) => pick(CELLS)),
  rewriting(false, (_, { pick }) => pick(NUMBERS)),
  rewriting(false, (_, { pick }) => decoded(pick(VALUES))),
  rewriting(false, (cell, { pick }) => cell + decoded(pick(VALUES))),
  rewriting(false, () => ''),
  rewriting(true, (_, { pick }) => pick(HEADERS)),
  rewriting(
    true,
    (header, { pick }) => pick([`${header}.`, 'data.', 'counts.', '']) + pick(SEGMENTS),
  ),
  (rows, { pick }) => [...rows, pick(rows)],
  (rows, { pick }) => [...rows, [...pick(rows), pick(CELLS)]],
];

const MARKS = [
  '"',
  '""',
  ',',
  ';',
  '\t',
  '\r',
  '\n',
  '\0',
  '\ufeff',
  '\x1a',
  '\xff',
  'sep=;\n',
  'PK\x03\x04',
];

/** Changes to the bytes, at one place. */
const ROUGH = [
  (before) => [before],
  (_, after) => [after],
  (before, after, { below }) => [before, after.subarray(1 + below(8))],
  (before, after, { below }) => [before, Buffer.of(below(256)), after],
  (before, after, { pick }) => [before, Buffer.from(pick(MARKS).repeat(pick([1, 1, 3000]))), after],
  (before, after) => [before, before, after],
];

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(text, 'latin1'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
];

export function textOf(rows, delimiter = ',', end = '\n') {
  const quoted = (cell) => (/[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  return rows.map((cells) => cells.map(quoted).join(delimiter) + end).join('');
}

/** One of the files after a few mutations, and its query string. */
export function mangledFile(dice) {
  const { pick, below, oneIn } = dice;
  const [valid, ...original] = pick(FILES);
  let rows = original;
  for (let left = pick([1, 1, 2, 3]); left > 0; left--) rows = pick(GENTLE)(rows, dice);
  let bytes = pick(ENCODINGS)(textOf(rows, pick([',', ';', '\t']), pick(['\n', '\r\n', '\r'])));
  while (oneIn(4)) {
    const at = below(bytes.length + 1);
    bytes = Buffer.concat(pick(ROUGH)(bytes.subarray(0, at), bytes.subarray(at), dice));
  }
  const query = [valid, oneIn(3) && 'on_error=skip', oneIn(5) && pick(PARAMS)];
  return { bytes, query: query.filter(Boolean).join('&') };
}
