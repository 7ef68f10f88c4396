// One small file, saved and typed in the ways that people, Windows and spreadsheets do.
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';

const db = useDatabase();
const [NORTH, SOUTH] = [objectId(1), objectId(2)];
const Shop = db.model(
  { name: String },
  { north: { _id: NORTH, name: 'North' }, south: { _id: SOUTH, name: 'Café Sud' } },
);
const PATHS = {
  fullName: String,
  zip: String,
  password: { type: String, select: false },
  balance: Number,
  active: Boolean,
  since: Date,
  account: BigInt,
  tags: { type: [String], default: undefined },
  shop: { type: 'ObjectId', ref: Shop.modelName },
};
const Customer = db.define(PATHS);
const send = resource(Customer, {
  operations: ['create', 'update', 'import'],
  writable: Object.keys(PATHS),
  populate: ['shop'],
});
beforeEach(() => Customer.deleteMany());

const HEADER = ['fullName', 'zip', 'balance', 'active', 'since', 'account', 'tags', 'shop.name'];
const ROWS = [
  ['José Núñez', '01234', '1234.5', 'true', '2024-03-01', '9007199254740993', '["a","b"]', 'North'],
  ["O'Neil, Bo", '99501', '-17.75', 'false', '2024-12-13', '42', '["c"]', 'Café Sud'],
];
const STORED = [
  {
    fullName: 'José Núñez',
    zip: '01234',
    balance: 1234.5,
    active: true,
    since: new Date('2024-03-01'),
    account: '9007199254740993',
    tags: ['a', 'b'],
    shop: NORTH,
  },
  {
    fullName: "O'Neil, Bo",
    zip: '99501',
    balance: -17.75,
    active: false,
    since: new Date('2024-12-13'),
    account: '42',
    tags: ['c'],
    shop: SOUTH,
  },
];

const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;
const whereNeeded = (cell) => (/[",\t\n]/.test(cell) ? quoted(cell) : cell);
const fileOf = (rows, delimiter = ',', write = whereNeeded) =>
  rows.map((cells) => `${cells.map(write).join(delimiter)}\n`).join('');

const TABLE = [HEADER, ...ROWS];
const CLEAN = fileOf(TABLE);

/** The table with other cells at the top of one column. */
const tableWith = (header, ...cells) => [
  HEADER,
  ...ROWS.map((row, n) => (n in cells ? row.with(HEADER.indexOf(header), cells[n]) : row)),
];
const fileWith = (header, ...cells) => fileOf(tableWith(header, ...cells));

async function load(file, query = '') {
  const { status, body } = await send('POST', `/import?${query}`, file, {
    'content-type': 'text/csv',
  });
  const records = await Customer.collection
    .find({}, { projection: { _id: 0, __v: 0 } })
    .sort('zip')
    .toArray();
  const stored = records.map((record) => ({ ...record, account: record.account?.toString() }));
  return { status, issues: body.issues, stored };
}

test.each(
  Object.entries({
    'nothing odd': CLEAN,
    'Windows line ends': CLEAN.replaceAll('\n', '\r\n'),
    'old Mac line ends': CLEAN.replaceAll('\n', '\r'),
    'mixed line ends': CLEAN.replace('\n', '\r\n'),
    'no last line end': CLEAN.trimEnd(),
    'empty and blank rows': `${fileOf([HEADER, [''], ROWS[0], ['   '], ROWS[1]])},,,,,,,\n\n`,
    'a byte order mark': `\ufeff${CLEAN}`,
    'Windows-1252': Buffer.from(CLEAN, 'latin1'),
    'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
    'accents as separate characters': CLEAN.normalize('NFD'),
    semicolons: fileOf(TABLE, ';'),
    tabs: fileOf(TABLE, '\t'),
    'a sep= line': `sep=;\n${fileOf(TABLE, ';')}`,
    'every cell in quotes': fileOf(TABLE, ',', quoted),
    'a space after each separator': fileOf(TABLE, ', '),
    'a separator at the end of each row': CLEAN.replaceAll('\n', ',\n'),
    'a title': `Customers 2024,,,,,,,\n\n${CLEAN}`,
    'details of the export': `# Exported: 2024-12-21\n# Source: till\n${CLEAN}`,
    'a code fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
    'groups above the headers': `Details,,Values,,,,,\n${CLEAN}`,
    'headers in capitals': fileOf([HEADER.map((header) => header.toUpperCase()), ...ROWS]),
    'headers with spaces': fileOf([HEADER.map((header) => `${header} `), ...ROWS]),
    'headers as words': CLEAN.replace('fullName', 'Full name'),
    'columns in another order': fileOf(TABLE.map((cells) => cells.toReversed())),
    'spaces around values': fileOf(TABLE.map((cells) => cells.map((cell) => ` ${cell} `))),
    'booleans in capitals': fileWith('active', 'TRUE', 'False'),
    exponents: fileWith('balance', '1.2345E+03', '-1.775e1'),
    'whole numbers with a point': fileWith('account', '9007199254740993.0', '42.0'),
    'thousands commas': fileWith('balance', '1,234.5'),
    'decimal commas': fileOf(tableWith('balance', '1234,5', '-17,75'), ';'),
    'thousands points': fileOf(tableWith('balance', '1.234,5', '-17,75'), ';'),
    'no-break spaces in numbers': fileOf(tableWith('balance', '1\u00a0234,5', '-17,75'), ';'),
    'full-width digits': fileWith('balance', '１２３４．５'),
    'a typographic minus': fileWith('balance', '1234.5', '−17.75'),
    'days first': fileWith('since', '01/03/2024', '13/12/2024'),
    'months first': fileWith('since', '3/1/2024', '12/13/2024'),
    'dates with points': fileWith('since', '01.03.2024', '13.12.2024'),
    'years first, with slashes': fileWith('since', '2024/03/01', '2024/12/13'),
    'names of months': fileWith('since', '1 Mar 2024', '13 Dec 2024'),
    'a space before the time': fileWith('since', '2024-03-01 00:00:00Z'),
    offsets: fileWith('since', '2024-03-01T05:30:00+05:30', '2024-12-12T19:00:00-0500'),
  }),
)('a file with %s stores the same records', async (_, file) => {
  expect(await load(file)).toEqual({ status: 200, stored: STORED });
});

test.each(
  Object.entries({
    'other scripts': 'Гаге 掺陛 ザズ 묍욍 👩‍🔧',
    symbols: '4 ℃, 6 µm, № 28',
    "a word processor's punctuation": 'O’Neil – Bo',
    'a no-break space': 'José\u00a0Núñez',
    'a line break': 'José\nNúñez',
    'a tab': 'José\tNúñez',
    markup: '<b>José</b> &amp; **Bo**',
  }),
)('text with %s is stored as it is', async (_, fullName) => {
  const { stored } = await load(fileWith('fullName', fullName));
  expect(stored).toEqual([{ ...STORED[0], fullName }, STORED[1]]);
});

test.each([
  ['NaN', 'balance', 'NaN'],
  ['an infinite number', 'balance', 'inf'],
  ['a mark for no value', 'balance', 'n/a'],
  ["a spreadsheet's error", 'balance', '#DIV/0!'],
  ['a word before a number', 'balance', 'about 12'],
  ["a date's serial number", 'since', '45352'],
  ['a long id that was rounded', 'account', '9.0072E+15'],
  ['a misspelt reference', 'shop.name', 'North.'],
])('%s is refused by its row, header and value', async (_, param, cell) => {
  expect(await load(fileWith(param, cell))).toMatchObject({
    status: 422,
    issues: [{ row: 2, param, message: expect.stringContaining(cell) }],
    stored: [],
  });
});

test.each([
  ['a column that is not known', CLEAN.replaceAll('\n', ',Remarks\n'), 1, /Remarks/],
  ['a row of units', fileOf([HEADER, ['', '', 'EUR'], ...ROWS]), 2, /balance.*EUR/],
  ['a row of totals', `${CLEAN}Total,,1216.75,,,,,\n`, 4, /total/i],
  ['a long id that was a float', fileWith('zip', '76561198012345680.0'), 2, /rounded/],
])('a file with %s is refused, and says why', async (_, file, row, cause) => {
  expect(await load(file)).toMatchObject({
    status: 422,
    issues: [{ row, message: expect.stringMatching(cause) }],
    stored: [],
  });
});

test('a last record may be named Total', async () => {
  const { stored } = await load(`${CLEAN}Total,,80,,,,,\n`);
  expect(stored).toEqual([{ fullName: 'Total', balance: 80 }, ...STORED]);
});

test('a password keeps its spaces and its accents as they are', async () => {
  const password = ' sésame '.normalize('NFD');
  expect((await load(`zip,password\n1,${password}\n`)).stored).toEqual([{ zip: '1', password }]);
});

test('an untidy cell matches a tidy record, and one that is just as untidy', async () => {
  const untidy = 'Zoë '.normalize('NFD');
  await Customer.create([{ fullName: 'José' }, { fullName: untidy }]);
  const file = `fullName,zip\n${' José'.normalize('NFD')},1\n${untidy},2\n`;
  expect((await load(file, 'match=fullName')).stored).toEqual([
    { fullName: 'José', zip: '1' },
    { fullName: untidy, zip: '2' },
  ]);
});

test('a column for a path that the schema has dropped passes only as it was exported', async () => {
  await Customer.collection.insertOne({ _id: NORTH, zip: '1', fax: '555' });
  const refusal = (row) => ({ code: 'unknown_field', param: 'fax', row });
  expect(await load(`_id,zip,fax\n${NORTH},2,556\n,3,557\n`)).toMatchObject({
    issues: [refusal(2), refusal(3)],
    stored: [{ zip: '1', fax: '555' }],
  });
  expect((await load(`_id,zip,fax\n${NORTH},2,555\n`)).stored).toEqual([{ zip: '2', fax: '555' }]);
});

describe('an export that shows less of a list than is stored', () => {
  const Order = db.define({
    lines: [{ sku: String, cost: { type: Number, select: false } }],
    shops: [PATHS.shop],
  });
  const orders = resource(Order, {
    operations: ['list', 'update', 'import'],
    writable: ['lines', 'shops'],
    populate: ['shops'],
  });
  const lines = [{ _id: objectId(4), sku: 'a', cost: 1, dropped: true }];
  const record = { _id: objectId(3), lines, shops: [objectId(404)] };
  beforeAll(() => Order.collection.insertOne(record));

  test.each(['fields=lines', 'populate=shops'])('changes nothing (%s)', async (query) => {
    const { body: file } = await orders('GET', `?format=csv&${query}`);
    const { body } = await orders('POST', '/import', file, { 'content-type': 'text/csv' });
    expect({ unchanged: body.unchanged, stored: await Order.collection.findOne() }).toEqual({
      unchanged: 1,
      stored: record,
    });
  });
});
