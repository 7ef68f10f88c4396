// What the free grid cannot show: its paid filters, blocks, and states that have no query.
import { Types } from 'mongoose';
import { fromAgGrid } from 'mongoose-api-query/client';
import { useDatabase } from '../support/database';
import { useRows } from './support';

const db = useDatabase();
const block = { startRow: 0, endRow: 100, sortModel: [], filterModel: {} };
const text = (type, filter?) => ({ filterType: 'text', type, filter });
const set = (...values) => ({ filterType: 'set', values });

describe('filters', () => {
  const { find } = useRows(db, [
    { n: 0, name: 'Ann', age: 1, open: true, due: new Date(2024, 2, 1) },
    { n: 1, name: 'ann, jr', age: 2, open: false, due: new Date(2024, 2, 1, 23, 59) },
    { n: 2, name: 'null', age: 0, due: new Date(2024, 2, 2) },
    { n: 3, name: '', age: null, open: null, due: null },
    { n: 4 },
    { n: 5, name: '  ', age: 2 },
  ]);
  const columns = [
    { field: 'due', cellDataType: 'dateString' },
    { colId: 'who', field: 'name' },
    {
      colId: 'years',
      field: 'age',
      filterParams: { filters: [{ filterParams: { inRangeInclusive: true } }] },
    },
  ];
  const range = { filterType: 'number', type: 'inRange', filter: 1, filterTo: 2 };

  test.each([
    ['a set matches whole values', { name: set('Ann', 'null') }, [0, 2]],
    ['a set keeps its commas', { name: set('ann, jr') }, [1]],
    ['null in a set is blank', { name: set(null, 'Ann') }, [0, 3, 4]],
    ['an empty set matches nothing', { name: set() }, []],
    ['a set of numbers', { age: set('0', '1', null) }, [0, 2, 3, 4]],
    ['a set of booleans', { open: set('false') }, [1]],
    ['a set of local days', { due: set('2024-03-01') }, [0, 1]],
    [
      'a set of a thousand',
      { age: set(...Array.from({ length: 1000 }, (_, n) => `${n + 2}`)) },
      [1, 5],
    ],
    [
      'a multi filter',
      { years: { filterType: 'multi', filterModels: [range, null, set('0', '2')] } },
      [1, 5],
    ],
    [
      'an idle multi filter',
      { age: { filterType: 'multi', filterModels: null } },
      [0, 1, 2, 3, 4, 5],
    ],
    ['a cleared filter', { age: null }, [0, 1, 2, 3, 4, 5]],
    ['a column with an id of its own', { who: text('equals', 'ANN') }, [0]],
    ['spaces alone are not blank', { name: text('blank') }, [3, 4]],
    [
      'three conditions, which take the type of their filter',
      {
        name: {
          filterType: 'text',
          operator: 'OR',
          conditions: ['ann', 'null', '  '].map((filter) => ({ type: 'equals', filter })),
        },
      },
      [0, 2, 5],
    ],
  ])('%s', async (_, filterModel, expected) => {
    expect(await find(fromAgGrid({ ...block, filterModel }, { columns }))).toEqual(expected);
  });

  test('a grid without the column module is not asked for columns', async () => {
    const api = { isModuleRegistered: () => false, getColumnDef: jest.fn() };
    const found = await find(fromAgGrid({ ...block, api, filterModel: { age: set('1') } }));
    expect({ found, asked: api.getColumnDef.mock.calls }).toEqual({ found: [0], asked: [] });
  });
});

describe('paths of other kinds', () => {
  const { find } = useRows(
    db,
    [
      { n: 0, status: 'active', code: 'a', price: Types.Decimal128.fromString('1.10'), big: 1n },
      { n: 1, status: 'inactive', code: 'ab', price: Types.Decimal128.fromString('2'), big: 2n },
      { n: 2, page: 3 },
    ],
    {
      status: { type: String, enum: ['active', 'inactive'] },
      code: { type: String, lowercase: true },
      price: 'Decimal128',
      page: Number,
    },
  );
  const number = (type, filter) => ({ filterType: 'number', type, filter });

  test.each([
    [{ status: text('contains', 'ACTIVE') }, [0, 1]],
    [{ status: text('equals', 'ACTIVE') }, [0]],
    [{ status: text('equals', 'act') }, []],
    [{ status: text('notEqual', 'act') }, [0, 1, 2]],
    [{ code: text('equals', 'A') }, [0]],
    [{ price: number('equals', 1.1) }, [0]],
    [{ price: number('notEqual', 1.1) }, [1]],
    [{ page: number('greaterThan', 2) }, [2]],
  ])('%j', async (filterModel, expected) => {
    expect(await find(fromAgGrid({ ...block, filterModel }))).toEqual(expected);
  });
});

test.each([
  ['nextMonth', new Date(2024, 0, 31), new Date(2024, 1, 1), new Date(2024, 2, 1)],
  ['thisQuarter', new Date(2024, 4, 31), new Date(2024, 3, 1), new Date(2024, 6, 1)],
])('%s follows the calendar on the 31st', (type, now, gte, lt) => {
  jest.useFakeTimers({ now });
  try {
    const { where } = fromAgGrid({ ...block, filterModel: { due: { filterType: 'date', type } } });
    expect(where).toEqual({ due: { gte, lt } });
  } finally {
    jest.useRealTimers();
  }
});

describe('blocks', () => {
  const numbers = Array.from({ length: 1250 }, (_, n) => n);
  const { find } = useRows(
    db,
    numbers.map((n) => ({ n, age: n % 3 })),
  );
  const rows = (startRow, endRow, sortModel = []) =>
    find(fromAgGrid({ ...block, startRow, endRow, sortModel }));

  test.each([
    [7, 10],
    [100, 1100],
    [1200, 1300],
    [1300, 1400],
  ])('rows %i to %i', async (start, end) => {
    expect(await rows(start, end)).toEqual(numbers.slice(start, end));
  });

  test('blocks of a sort with ties hold each row once', async () => {
    const sortModel = [{ colId: 'age', sort: 'desc' }];
    const blocks = await Promise.all([0, 500, 1000].map((at) => rows(at, at + 500, sortModel)));
    expect(blocks.flat().sort((a, b) => a - b)).toEqual(numbers);
  });

  test('a block past the page limit is refused, not cut short', async () => {
    await expect(rows(0, 1001)).rejects.toMatchObject({
      issues: [{ code: 'limit_exceeded', param: 'per_page' }],
    });
  });

  test.each([
    [-1, 5],
    [5, 5],
    [0, 1.5],
    [0, undefined],
  ])('rows %s to %s throw', (start, end) => {
    expect(() => rows(start, end)).toThrow(`0 <= startRow < endRow, got ${start} and ${end}.`);
  });
});

describe('what no query expresses', () => {
  const refusal = (what) =>
    new TypeError(`fromAgGrid: column "x": ${what} cannot be expressed as a query.`);
  const date = (dateFrom) => ({ filterType: 'date', type: 'equals', dateFrom });

  test.each([
    ['the text operator "soundsLike"', text('soundsLike', 'a')],
    ['the text operator "constructor"', text('constructor', 'a')],
    ['the number operator "contains"', { filterType: 'number', type: 'contains', filter: 1 }],
    ['the date operator "lastDecade"', { filterType: 'date', type: 'lastDecade' }],
    ['the filter type "stars"', { filterType: 'stars', type: 'blank' }],
    ['the join operator "XOR"', { filterType: 'text', operator: 'XOR', conditions: [] }],
    ['"OR" without conditions', { filterType: 'text', operator: 'OR', condition1: text('blank') }],
    ['the text operator "odd"', { operator: 'OR', conditions: [text('blank'), text('odd')] }],
    ['"contains" without text', text('contains', '')],
    ['"set" without values', { filterType: 'set' }],
    ['"equals" without a number in filter', { filterType: 'number', type: 'equals', filter: null }],
    [
      '"inRange" without a number in filterTo',
      { filterType: 'bigint', type: 'inRange', filter: '1' },
    ],
    ['"equals" without a valid date in dateFrom', date('2023-02-29')],
    ['"equals" without a valid date in dateFrom', date('2024-03-01T00:00:00Z')],
  ])('%s', (what, x) => {
    expect(() => fromAgGrid({ ...block, filterModel: { x } })).toThrow(refusal(what));
  });

  test('a case-sensitive part of a text', () => {
    const columns = [{ field: 'x', filterParams: { caseSensitive: true } }];
    const params = { ...block, filterModel: { x: text('contains', 'a') } };
    expect(() => fromAgGrid(params, { columns })).toThrow(refusal('"contains" with caseSensitive'));
  });

  test.each([
    ['the sort type "absolute"', { sort: 'asc', type: 'absolute' }],
    ['the sort direction "up"', { sort: 'up' }],
  ])('%s', (what, key) => {
    const sortModel = [{ colId: 'x', ...key }];
    expect(() => fromAgGrid({ ...block, sortModel })).toThrow(refusal(what));
  });
});
