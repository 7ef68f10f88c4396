import fc from 'fast-check';
import { formatCells, restoreText } from '../../../src/serialize/csv-cells';
import { readAll, refused } from './support';

describe('numbers', () => {
  test.each([
    ['a decimal point', ['1.5', '1.234', '.5', '007'], [1.5, 1.234, 0.5, 7]],
    ['a decimal comma', ['1,234', '2,5', '1.234'], [1.234, 2.5, 1234]],
    ['commas between thousands', ['1,234', '1,234,567'], [1234, 1234567]],
    ['points between thousands', ['1.234', '1.234.567,8'], [1234, 1234567.8]],
    ['a zero before the mark', ['0,125', '1,125'], [0.125, 1.125]],
    ['spaces', ['1 234', '1\u00a0234,5', '1\u202f234\u202f567', ' 2 '], [1234, 1234.5, 1234567, 2]],
    ['apostrophes', ["1'234.50", '1’234'], [1234.5, 1234]],
    ['Indian groups', ['12,34,567', '1,234'], [1234567, 1234]],
    ['signs', ['-1', '\u22122', '(3.5)', '4-', '+5', "'-6"], [-1, -2, -3.5, -4, 5, -6]],
    ['a currency before', ['$1,234.50', '-$2', '($3.00)', '$ (4)', '5'], [1234.5, -2, -3, -4, 5]],
    ['a currency after', ['1.234,50 €', '-2\u00a0€'], [1234.5, -2]],
    ['a currency code', ["CHF 1'200", '3 CHF'], [1200, 3]],
    [
      'exponents',
      ['1e+21', '1.5E-07', '2.5E+03', '6.022E+23'],
      ['1e+21', '1.5E-07', '2.5E+03', '6.022E+23'],
    ],
  ])('reads %s', async (_, cells, values) => {
    expect(await readAll(Number, cells)).toEqual(values);
  });

  test.each([
    ['1.234', /1\.234 or 1234.*decimal=point/],
    ['1,234', /1234 or 1\.234.*decimal=comma/],
    ['15%', /percent sign/],
    ['50¢', /expected a number/],
    ['1,23,4', /expected a number/],
    ['12 34', /expected a number/],
    ['-(5)', /expected a number/],
    ['0x10', /expected a number/],
    ['-', /expected a number/],
    ['9007199254740993', /exactly/],
  ])('refuses %s', async (cell, pattern) => {
    expect(await readAll(Number, [cell, '7'])).toEqual([refused(pattern), 7]);
  });

  test('a column that contradicts itself names both rows', async () => {
    const both = refused(/"1\.5" in row 2 and "2,5" in row 4/);
    expect(await readAll(Number, ['1.5', '3', '2,5'])).toEqual([both, 3, both]);
    const mixed = refused(/one currency/);
    expect(await readAll(Number, ['$1', '€2'])).toEqual([mixed, mixed]);
  });

  test('`decimal` overrides the column', async () => {
    expect(await readAll(Number, ['1.234', '1.5'], { forms: { decimal: ',' } })).toEqual([
      1234,
      refused(/decimal comma/),
    ]);
  });

  test('wide types keep their digits', async () => {
    expect(await readAll('Decimal128', ['19,90', '1.234.567.890.123.456.789,01'])).toEqual([
      '19.90',
      '1234567890123456789.01',
    ]);
    expect(await readAll(BigInt, ['9,007,199,254,740,993', '1.5', '9'.repeat(19)])).toEqual([
      '9007199254740993',
      refused(/whole number/),
      refused(/whole number/),
    ]);
  });
});

describe('dates', () => {
  const march = '2024-03-01T00:00:00.000Z';

  test.each([
    ['2024-03-01', march],
    ['20240301', march],
    ['1 Mar 2024', march],
    ['Friday, March 1, 2024', march],
    ['3/3/2024', '2024-03-03T00:00:00.000Z'],
    ['13. 3. 2024', '2024-03-13T00:00:00.000Z'],
    ['3/13/2024 2:30\u202fPM', '2024-03-13T14:30:00.000Z'],
    ['3/13/2024 12 a.m.', '2024-03-13T00:00:00.000Z'],
    ['2024-03-01 9:05:07', '2024-03-01T09:05:07.000Z'],
    ['2024-03-01T10:00:00.007+02:00', '2024-03-01T08:00:00.007Z'],
    ['45352', refused(/serial number/)],
    ['45352,5', refused(/serial number/)],
    ['202403011200', refused(/not a number/)],
    ['today', refused(/fixed date/)],
    ['3/13/24', refused(/four digits/)],
    ['1-Mar-24', refused(/four digits/)],
    ['31/02/2024', refused(/calendar/)],
    ['01/03/2024', refused(/date_order=dmy/)],
  ])('%s', async (cell, value) => {
    expect(await readAll(Date, [cell])).toEqual([value]);
  });

  test('a later cell tells the order of an earlier one', async () => {
    expect((await readAll(Date, ['01.03.2024', '13.12.2024']))[0]).toBe(march);
    expect((await readAll(Date, ['3/1/2024', '12/13/2024 10:00']))[0]).toBe(march);
  });

  test('a column that contradicts itself names both rows', async () => {
    const both = refused(/"13\/1\/2024" in row 2 and "1\/13\/2024" in row 3/);
    const cells = ['13/1/2024', '1/13/2024', '1/3/2024', '2024-03-01'];
    expect(await readAll(Date, cells)).toEqual([both, both, both, march]);
  });

  test('`date_order` overrides the option, which overrides the column', async () => {
    const [cells, options] = [['1/3/2024', '1/13/2024'], { dateOrder: 'dmy' }];
    expect(await readAll(Date, cells, { options })).toEqual([march, refused(/day before/)]);
    const [first] = await readAll(Date, cells, { options, forms: { dateOrder: 'mdy' } });
    expect(first).toBe('2024-01-03T00:00:00.000Z');
  });

  test('`timeZone` applies where a cell has no offset', async () => {
    const options = { timeZone: 'Europe/Oslo' };
    expect(await readAll(Date, ['2024-07-01 12:00', march], { options })).toEqual([
      '2024-07-01T10:00:00.000Z',
      march,
    ]);
  });
});

describe("a spreadsheet's damage", () => {
  test.each([String, Number, BigInt, 'Decimal128', 'ObjectId', [String]].map((type) => [type]))(
    'is refused in %p',
    async (type) => {
      const [shortened, error] = [refused(/scientific notation/), refused(/formula's error/)];
      const cells = ['7.65612E+16', '1E+12', '#N/A', '#REF!'];
      expect(await readAll(type, cells)).toEqual([shortened, shortened, error, error]);
    },
  );

  test('is refused with a decimal comma, but not where it can be meant', async () => {
    expect(await readAll(String, ['7,65612E+16', '####', '#1', '1E5'])).toEqual([
      refused(/scientific notation/),
      '####',
      '#1',
      '1E5',
    ]);
    expect(await readAll(Date, ['####'])).toEqual([refused(/Widen the column/)]);
    expect(await readAll({ type: String, enum: ['#N/A'] }, ['#N/A'])).toEqual(['#N/A']);
  });
});

describe('words', () => {
  test('booleans', async () => {
    const cells = ['TRUE', 'yes', ' Y', '1', 'WAHR', 'False', 'no', 'n', '0', 'maybe', ' '];
    expect(await readAll(Boolean, cells)).toEqual([
      ...Array(5).fill(true),
      ...Array(4).fill(false),
      refused(/true or false/),
      undefined,
    ]);
  });

  test('an enum in any case, if one member fits', async () => {
    const type = { type: String, enum: ['open', 'mb', 'MB'] };
    expect(await readAll(type, ['OPEN ', 'MB', 'Mb', 'opne'])).toEqual([
      'open',
      'MB',
      refused(/mb, MB, in just that spelling/),
      refused(/one of open, mb, MB.*Did you mean "open"/),
    ]);
  });

  test('text stays as it is, but for its outer spaces', async () => {
    const cells = ['007', 'a  b', "'quoted", 'TRUE', '=1', "[a];'b"];
    expect(await readAll(String, cells)).toEqual(cells);
    expect(await readAll(String, [' a '])).toEqual(['a']);
  });

  test.each([',', ';'])("the export's guard is undone exactly (%s)", async (delimiter) => {
    const texts = ['=1+1', "'=1", '-x', 'a;=b', 'a,-b', "a,'-b", '\t@', '[a;=b'];
    expect(await readAll(String, formatCells(texts, delimiter), { delimiter })).toEqual(texts);
    const text = fc.string({ unit: fc.constantFrom(...'\'"=-;,\t\n a＠'), maxLength: 8 });
    fc.assert(
      fc.property(text, (one) => restoreText(formatCells([one], delimiter)[0], delimiter) === one),
      { seed: 1, numRuns: 20_000 },
    );
  });
});

describe('structures', () => {
  test('lists, as exported and as typed', async () => {
    const cells = ['["a,b",";\'=c"]', 'a, b', 'a,b; c;', 'a\r\nb', 'a|b', '"a,b", "c"', 'a', '[a'];
    expect(await readAll([String], cells)).toEqual([
      ['a,b', ";'=c"],
      ['a', 'b'],
      ['a,b', 'c'],
      ['a', 'b'],
      ['a', 'b'],
      ['a,b', 'c'],
      ['a'],
      refused(/list in JSON/),
    ]);
  });

  test('commas in lists of numbers and dates', async () => {
    expect(await readAll([Number], ['1,2,3', '1, 2', '1,5; 1,234', '1,5', '[1.5]'])).toEqual([
      [1, 2, 3],
      [1, 2],
      [1.5, 1.234],
      refused(/one number or several/),
      [1.5],
    ]);
    expect(await readAll([Date], ['March 1, 2024, 2024-03-02'])).toEqual([
      ['2024-03-01T00:00:00.000Z', '2024-03-02T00:00:00.000Z'],
    ]);
  });

  test('subdocuments and Maps need JSON', async () => {
    expect(await readAll([{ n: Number }], ['[{"n":1}]', '1;2'])).toEqual([
      [{ n: 1 }],
      refused(/list in JSON/),
    ]);
    expect(await readAll(Map, ['{"a":1}', '[1]'])).toEqual([{ a: 1 }, refused(/object in JSON/)]);
  });

  test('Mixed is what an export would have written the cell for', async () => {
    const cells = ['{"a":[1]}', '1.5', 'true', '007', '{a', "'-5", '12345678901234567890'];
    expect(await readAll('Mixed', cells)).toEqual([
      { a: [1] },
      1.5,
      true,
      '007',
      '{a',
      '-5',
      '12345678901234567890',
    ]);
  });

  test('JSON has the limits of a body', async () => {
    const options = { limits: { bodyDepth: 2, bodyBytes: 20 } };
    expect(await readAll('Mixed', ['[[[1]]]', `["${'a'.repeat(20)}"]`], { options })).toEqual([
      refused(/at most 2 levels/),
      refused(/at most 20 bytes/),
    ]);
  });
});
