import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { openSheet } from '../../src/import/sheet';
import { DEFAULT_LIMITS } from '../../src/limits';

const isHeader = (text) => /^(?:name|price|note|title)$/i.test(text);

const open = (file, { limits = {}, ...settings } = {}) =>
  openSheet(file, { isHeader, limits: { ...DEFAULT_LIMITS, ...limits }, ...settings });

/** The sheet, with each row's cells and fault by its number. */
async function read(file, settings?) {
  const { batches, ...sheet } = await open(file, settings);
  const all = [...batches(2)].flat();
  const rows = Object.fromEntries(all.map(({ number, cells }) => [number, cells]));
  const faults = Object.fromEntries(
    all.flatMap((row) => (row.fault ? [[row.number, row.fault]] : [])),
  );
  return { ...sheet, rows, faults };
}

async function expectRows(file, rows, settings?) {
  const sheet = await read(file, settings);
  expect({ rows: sheet.rows, faults: sheet.faults }).toEqual({ rows, faults: {} });
  return sheet;
}

const expectRefusal = (file, status, code, text, settings?) =>
  expect(open(file, settings)).rejects.toMatchObject({
    status,
    code,
    message: expect.stringContaining(text),
  });

const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16le = (text) => Buffer.from(text, 'utf16le');
const utf16be = (text) => utf16le(text).swap16();
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

const CLEAN = 'name,price\nJosé,5 €\n"O’Neil, Bo",2\n';
const ROWS = { 2: ['José', '5 €'], 3: ['O’Neil, Bo', '2'] };
const IN_1252 = latin1(CLEAN.replace('€', '\x80').replace('’', '\x92'));
const IN_1251 = latin1('name\n\xc8\xe2\xe0\xed\n');

describe('the same sheet', () => {
  test.each([
    ['as a string', CLEAN],
    ['as a string with a byte order mark', `\ufeff${CLEAN}`],
    ['as part of a Uint8Array', new Uint8Array(Buffer.from(`xx${CLEAN}`)).subarray(2)],
    ['in UTF-8 with a mark', Buffer.from(`\ufeff${CLEAN}`)],
    ['in UTF-16 LE with a mark', utf16le(`\ufeff${CLEAN}`)],
    ['in UTF-16 BE with a mark', utf16be(`\ufeff${CLEAN}`)],
    ['in UTF-16 LE with none', utf16le(CLEAN)],
    ['in UTF-16 BE with none', utf16be(CLEAN)],
    ['in Windows-1252', IN_1252],
    ['in Windows-1252, sent as ISO-8859-1', IN_1252, 'ISO-8859-1'],
    ['in Windows-1252, sent as UTF-8', IN_1252, 'utf-8'],
    ['in UTF-8, sent as Windows-1252', Buffer.from(CLEAN), 'windows-1252'],
    ['in UTF-16 BE, sent as UTF-16', utf16be(CLEAN), 'utf-16'],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['with mixed line breaks', CLEAN.replace('\n', '\r').replace('\n', '\r\n')],
    ['with no last line break', CLEAN.trim()],
    ['with a Ctrl-Z', `${CLEAN}\x1a`],
    ['with a Ctrl-Z after its last cell', `${CLEAN.trim()}\x1a`],
    ['in UTF-16 with a Ctrl-Z of one byte', joined(utf16le(CLEAN), '\x1a')],
    ['with semicolons', 'name;price\nJosé;5 €\nO’Neil, Bo;2\n'],
    ['with tabs', 'name\tprice\nJosé\t5 €\nO’Neil, Bo\t2\n'],
    ['with pipes', 'name|price\nJosé|5 €\nO’Neil, Bo|2\n'],
    ['with every cell quoted', '"name";"price"\n"José";"5 €"\n"O’Neil, Bo";"2"'],
    ['with a sep= line', 'sep=;\r\nname;price\nJosé;5 €\nO’Neil, Bo;2\n'],
    ['with a sep= line saved again', `\ufeff"SEP=,",\n${CLEAN}`],
    ['with a sep= line for another character', 'sep=§\nname§price\nJosé§5 €\nO’Neil, Bo§2'],
    ['with spaces around quotes', 'name, "price" \nJosé,  "5 €"\n"O’Neil, Bo" ,2\n'],
    ['with blank rows at its end', `${CLEAN},\n\n \n,,,,\n"",""\n`],
    ['with empty columns', ',name,,price,,\n,José,,5 €,,\n,"O’Neil, Bo", ,2,,,,\n'],
  ] as [string, string | Uint8Array, string?][])('%s', async (...[, file, charset]) => {
    expect(await expectRows(file, ROWS, { charset })).toMatchObject({
      headers: ['name', 'price'],
      headerRow: 1,
      rowCount: 2,
    });
  });
});

describe('encodings', () => {
  test('Windows-1252 has its own characters from 0x80 to 0x9F', () =>
    expectRows(
      latin1(
        'name\n\x80\x82\x83\x84\x85\x86\x87\x88\x89\x8a\x8b\x8c\x8e\x91\x92\x93\x94\x95\x96\x97\x98\x99\x9a\x9b\x9c\x9e\x9f',
      ),
      { 2: ['€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ'] },
    ));

  test('Windows-1252 that is UTF-8 by chance in places is read', () =>
    expectRows(latin1('name\n\x84Gru\xdf\x93\n\xab\xa0caf\xe9\xa0\xbb\nj\xe4\xe4\xe4\xe4r'), {
      2: ['„Gruß“'],
      3: ['«\xa0café\xa0»'],
      4: ['jäääär'],
    }));

  test('a charset names any other', async () => {
    await expectRows(IN_1251, { 2: ['Иван'] }, { charset: 'windows-1251' });
    await expectRows(latin1('name\n\x93\x8c\x8b\x9e\n'), { 2: ['東京'] }, { charset: 'Shift_JIS' });
    await expectRefusal(IN_1251, 415, 'unsupported_media_type', 'unknown charset "nope"', {
      charset: 'nope',
    });
  });

  test('UTF-16 with no mark and little ASCII', async () => {
    const long = '東京'.repeat(300);
    await expectRows(utf16le('name\nИван Петрович\n'), { 2: ['Иван Петрович'] });
    await expectRows(utf16be(`name\n${long}\n`), { 2: [long] }, { charset: 'utf-16be' });
  });

  test.each([
    [
      'UTF-8 and Windows-1252',
      joined('name\r\nJosé\r\n', latin1('Zo\xeb\r\n')),
      'UTF-8 in part and line 3 is not',
    ],
    ['Windows-1252 after a mark of UTF-8', joined('\ufeff', IN_1252), 'line 2 is not'],
    [
      'UTF-8 and UTF-16',
      joined(`name\n${'Al\n'.repeat(500)}`, utf16le('Bo\r\n')),
      'line 502 has zero bytes',
    ],
    ['UTF-16 and ASCII', joined(utf16le('\ufeffname\r\n'), 'Alberto Bo\r\n'), 'mixes encodings'],
    ['UTF-16 that is cut short', utf16le(`\ufeff${CLEAN}`).subarray(0, -1), 'cut short'],
    ['Windows-1251', IN_1251, 'line 2 seems to have another'],
    ['Windows-1250', latin1('name\nAl\nMa\xb3gorzata\n'), 'line 3 seems to have another'],
    ['Mac Roman', latin1('name\rJos\x8e\r'), 'line 2 seems to have another'],
    ['MS-DOS', latin1('name\nM\x81ller\n'), 'line 2 seems to have another'],
  ])('%s is refused', (_, file, text) => expectRefusal(file, 422, 'invalid_syntax', text));

  test('an export keeps the control characters that were stored', () =>
    expectRows('\ufeffname,note\r\na\0b😀,\x01\x1a\r\n', { 2: ['a\0b😀', '\x01\x1a'] }));
});

test.each([
  ['a workbook (.xlsx, .ods, .numbers)', latin1('PK\x03\x04\x14\0\x06\0[Content_Types].xml')],
  ['a workbook (.xls)', latin1('\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0')],
  ['HTML or XML', '\ufeff<?xml version="1.0"?>\n<Workbook>'],
  ['HTML or XML', utf16le('\ufeff<html><table>')],
  ['a PDF', '%PDF-1.7\n'],
  ['a gzip archive', gzipSync(CLEAN)],
  ['text in UTF-32', latin1('\xff\xfe\0\0n\0\0\0')],
  ['binary data', latin1('\x89PNG\r\n\x1a\n\0\0\0\rIHDR')],
  ['binary data', latin1('\xff\xd8\xff\xe0\0\x10JFIF\0\x01')],
])('%s is no CSV', async (kind, file) => {
  await expectRefusal(file, 415, 'unsupported_media_type', `not ${kind}`);
  await expectRefusal(file, 415, 'unsupported_media_type', 'Save the sheet as "CSV UTF-8"');
});

describe('the header', () => {
  test.each([
    ['a title', 'Customers 2024,,\n\n', 3],
    ['a title that is a known name', 'Title\n', 2],
    ['a title with other delimiters', 'a;b;c;d|e\tf\n', 2],
    ['a title of two lines', '"Customers\n2024"\n', 2],
    ['labels and their values', 'Name,Report,Title,Sales\nDate,2024-01-01\n', 3],
    ['comments', '# 5" pipes\n# columns: name,price,note\n', 3],
    ['blank rows', '\n,,\n\r\n', 4],
  ])('is found under %s', async (_, above, headerRow) => {
    const sheet = await expectRows(`${above}name,price\nAl,1\n`, { [headerRow + 1]: ['Al', '1'] });
    expect(sheet).toMatchObject({ headers: ['name', 'price'], headerRow });
  });

  test('decides the delimiter, whichever is commoner', async () => {
    const sheet = await expectRows('name;a, b, c\nx,y,z;1,5\n', { 2: ['x,y,z', '1,5'] });
    expect(sheet).toMatchObject({ delimiter: ';', headers: ['name', 'a, b, c'] });
  });

  test("may have the delimiter of the resource's exports", () =>
    expectRows('name~price\na,b~1\n', { 2: ['a,b', '1'] }, { delimiter: '~' }));

  test('is not a later row whose values are known names', () =>
    expectRows('name,note\ntitle,price\n', { 2: ['title', 'price'] }));

  test('of unknown names is given as it is', async () => {
    expect(await read('List\n nme ;prise\nAl;1,5\n')).toMatchObject({
      headers: ['nme', 'prise'],
      headerRow: 2,
    });
  });

  test('may stand alone', async () => {
    expect(await expectRows('name,price', {})).toMatchObject({ rowCount: 0 });
  });

  test.each(['', '\ufeff', '\r\n \n', ',,\n,,\n', ';;\n;;\n', 'sep=;\n'])(
    'is missed in the empty file %j',
    (file) => expectRefusal(file, 422, 'invalid_syntax', 'the file is empty'),
  );

  test('is missed in a file of values', () =>
    expectRefusal('Al,1\nBo,2\n', 422, 'invalid_syntax', 'expected a header: a row near the top'));
});

describe('one column', () => {
  test('keeps decimal commas', async () => {
    const sheet = await expectRows('price\n1,5\n-1.234,50 €\n7\n', {
      2: ['1,5'],
      3: ['-1.234,50 €'],
      4: ['7'],
    });
    expect(sheet.delimiter).toBe(';');
  });

  test('keeps other delimiters and quoted commas', () =>
    expectRows('name\na;b\n"c,d"\ne|f\tg,\n', { 2: ['a;b'], 3: ['c,d'], 4: ['e|f\tg'] }));

  test('has no room for a second', async () => {
    const extra = expect.stringContaining("no more cells than the header's 1");
    expect((await read('name\nAl,1\n"1","5"\n')).faults).toEqual({ 2: extra, 3: extra });
  });
});

describe('rows', () => {
  test('are numbered as a spreadsheet shows them', () =>
    expectRows('name,note\r\nAl,"a\r\nb\nc"\r\n\r\n,\r\nBo,\r\n', {
      2: ['Al', 'a\r\nb\nc'],
      5: ['Bo', ''],
    }));

  test('that are short end in empty cells', () =>
    expectRows('name,price,note\nAl\n', { 2: ['Al', '', ''] }));

  test('keep the spaces of their cells', () =>
    expectRows('name,note\n a ,\xa0é\t\n" b ", \n', { 2: [' a ', '\xa0é\t'], 3: [' b ', ' '] }));

  test('keep quotes that enclose no cell', () =>
    expectRows('name,note\n5" pipe,a ""b""\n"Big" Al,"""x"" y"\n', {
      2: ['5" pipe', 'a ""b""'],
      3: ['"Big" Al', '"x" y'],
    }));

  test.each([
    ['more cells than the header', ',Al,1,5', "no more cells than the header's 3, but there are 4"],
    ['a value under no header', 'x,Al,1', 'a header for column A, which has a value'],
    ['a quote that takes in the next cell', ',"Al,"1"', 'end at its closing quote'],
    ['the header again', '\ufeff,name,price', 'not the header again'],
  ])('with %s are at fault, and no others', async (_, line, text) => {
    const { faults, rows } = await read(`,name,price\n${line}\n,Bo,2\n`);
    expect({ faults, next: rows[3] }).toEqual({
      faults: { 2: expect.stringContaining(text) },
      next: ['Bo', '2'],
    });
  });

  test.each([
    ['to the end', 'name,note\n"a\nb",1\n\nAl,"open\nBo,2\n', 4],
    ["to a later cell's quote", 'name,note\nAl,"open\nBo,"x"\nCy,3\n', 2],
    ['in the last cell', 'name,note\nAl,"', 2],
    ['in the header', '"name,note\nAl,1\n', 1],
  ])('cannot be told apart after a quote that is open %s', async (_, file, row) => {
    await expect(open(file)).rejects.toMatchObject({
      status: 422,
      issues: [
        {
          code: 'invalid_syntax',
          row,
          message: expect.stringMatching(`^Row ${row}: .* not closed`),
        },
      ],
    });
  });

  test('come in batches, again and again', async () => {
    const sheet = await open('name\na\nb\nc\n');
    const walk = () => [...sheet.batches(2)].map((batch) => batch.map(({ cells }) => cells.pop()));
    expect([walk(), walk()]).toEqual(Array(2).fill([['a', 'b'], ['c']]));
  });

  test('are whole wherever a slice ends', async () => {
    // The odd length of a row brings each of its bytes to the end of some slice.
    const file = `name,note\r\n${' "é""\r\n",😀x\r\n'.repeat(17_000)}`;
    for (const bytes of [Buffer.from(file), utf16le(file)]) {
      const { rows, rowCount, faults } = await read(bytes);
      expect({ rowCount, faults, last: rows[17_001] }).toEqual({
        rowCount: 17_000,
        faults: {},
        last: ['é"\r\n', '😀x'],
      });
      expect(new Set(Object.values(rows).map(String)).size).toBe(1);
    }
  });

  test('go on after a cell of many slices', () => {
    const long = 'é\n'.repeat(100_000);
    return expectRows(`name,note\n"${long}",1\n"Big" Al,"${long}"`, {
      2: [long, '1'],
      3: ['"Big" Al', long],
    });
  });

  test('hold whatever cells were written', async () => {
    const cell = fc.string({
      unit: fc.constantFrom(...'a1,;\t|" \r\n\0é\xa0\ufeff😀'),
      maxLength: 5,
    });
    const table = fc.array(fc.tuple(cell, cell, fc.constant('x')), { maxLength: 4 });
    const layout = fc.record({
      delimiter: fc.constantFrom(',', ';', '\t', '|'),
      record_delimiter: fc.constantFrom('\n', '\r\n', '\r'),
      quoted: fc.boolean(),
    });
    const readsBack = fc.asyncProperty(table, layout, async (cells, options) => {
      const file = stringify([['name', 'note', 'price'], ...cells], {
        ...options,
        bom: true,
        quoted_match: /[\r\n]/,
      });
      await expectRows(file, Object.fromEntries(cells.map((row, at) => [at + 2, row])));
    });
    await fc.assert(readsBack, { seed: 1, numRuns: 300 });
  });
});

describe('limits', () => {
  test.each([
    ['importRows', 2, 'List\nname\na\n\nb\n,\n', 'c', 'rows'],
    ['importColumns', 2, 'name,price,,', 'note', 'columns'],
    ['importBytes', 7, 'name\né', 'a', 'bytes'],
  ])('%s', async (name, most, file, more, unit) => {
    const settings = { limits: { [name]: most } };
    expect((await open(file, settings)).headers[0]).toBe('name');
    await expectRefusal(
      file + more,
      413,
      'limit_exceeded',
      `at most ${most} ${unit} in a file`,
      settings,
    );
  });

  test('a row past the bound on columns is at fault', async () => {
    const { faults } = await read(`name,price\nAl${',x'.repeat(5000)}\n`);
    expect(faults).toEqual({ 2: expect.stringContaining('there are 5001') });
  });

  test('a long file gives way to other work, which may cancel it', async () => {
    const controller = new AbortController();
    setImmediate(() => controller.abort(new Error('gone')));
    const file = `name\n${'\n'.repeat(30_000_000)}`;
    await expect(open(file, { signal: controller.signal })).rejects.toThrow('gone');
  });
});

test('an app without csv-parse bundles, and is told how to install it', () => {
  const folder = mkdtempSync(join(tmpdir(), 'no-csv-parse-'));
  try {
    const [copy, app] = [join(folder, 'parser.js'), join(folder, 'app.js')];
    buildSync({
      entryPoints: [require.resolve('../../src/import/sheet/parser')],
      format: 'cjs',
      outfile: copy,
    });
    const { warnings } = buildSync({
      entryPoints: [copy],
      bundle: true,
      platform: 'node',
      outfile: app,
    });
    const script = `try { require('./app').requireCsvParse() } catch (error) { console.log(String(error)) }`;
    const output = execFileSync(process.execPath, ['-e', script], { cwd: folder, env: {} });
    expect({ warnings, output: String(output) }).toEqual({
      warnings: [],
      output: expect.stringMatching(/^TypeError: .*npm install csv-parse/),
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
});
