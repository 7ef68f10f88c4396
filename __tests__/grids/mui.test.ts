import { fromMuiGrid, toQueryString } from 'mongoose-api-query/client';
import { useDatabase } from '../support/database';
import { useRows } from './support';

const rows = [
  { name: 'José', age: 1, due: new Date('2024-03-01T12:00Z') },
  { name: 'Jose', age: 12 },
  { name: 'ann', age: 0 },
  { name: 'Bo', age: null },
].map((row, n) => ({ n, ...row }));
const { Model, find } = useRows(useDatabase(), rows);

const columns = [
  { field: 'name' },
  { field: 'age', type: 'number' },
  { field: 'due', type: 'date' },
];
const filtered = (field, operator, value?) => ({
  filterModel: { items: [{ field, operator, value }] },
});
const searched = (word, more?) => ({
  filterModel: { items: [], quickFilterValues: [word], ...more },
});
const rowsFor = (params, options?) => find(fromMuiGrid(params, { columns, ...options }));

async function namesWith(params, options) {
  const { data } = await Model.apiPage(toQueryString(fromMuiGrid(params, { columns })), options);
  return data.map(({ name }) => name);
}

test('start and end, which is inclusive, win over paginationModel', async () => {
  const paginationModel = { page: 1, pageSize: 3 };
  expect({
    page: await rowsFor({ paginationModel }),
    range: await rowsFor({ paginationModel, start: 1, end: 2 }),
    neither: await rowsFor({}),
  }).toEqual({ page: [3], range: [1, 2], neither: [0, 1, 2, 3] });
});

test.each([undefined, null, ''])('an item whose value is %p filters nothing', async (value) => {
  expect(await rowsFor(filtered('age', '>', value))).toEqual([0, 1, 2, 3]);
});

test('the quick filter skips hidden columns unless the model says otherwise', async () => {
  const options = { columnVisibilityModel: { age: false } };
  const everywhere = { quickFilterExcludeHiddenColumns: false };
  expect({
    hidden: await rowsFor(searched('12'), options),
    included: await rowsFor(searched('12', everywhere), options),
    noColumn: await rowsFor(searched('x'), { columnVisibilityModel: { name: false } }),
    date: await rowsFor(searched('2024')),
  }).toEqual({ hidden: [], included: [1], noColumn: [], date: [] });
});

test.each(['12345678901234567890', '9007199254740993', '1e400', '1e30', '0x10'])(
  'the quick filter takes %s, which is no plain number',
  async (word) => {
    expect(await rowsFor(searched(word))).toEqual([]);
  },
);

test("the quick filter reads options with the column's own getters", async () => {
  const column = {
    field: 'age',
    type: 'singleSelect',
    valueOptions: [
      { years: 0, title: 'Newborn' },
      { years: 12, title: 'Child' },
    ],
    getOptionValue: ({ years }) => years,
    getOptionLabel: ({ title }) => title,
  };
  expect(await rowsFor(searched('BORN'), { columns: [column] })).toEqual([2]);
});

test("equality ignores accents, and text sorts by language, only with the server's options", async () => {
  const equal = filtered('name', 'equals', 'jose');
  const sorted = { sortModel: [{ field: 'name', sort: 'asc' }] };
  expect({
    equal: await namesWith(equal, {}),
    ignoreAccents: await namesWith(equal, { ignoreAccents: true }),
    sorted: await namesWith(sorted, {}),
    collation: await namesWith(sorted, { collation: { locale: 'en' } }),
  }).toEqual({
    equal: ['Jose'],
    ignoreAccents: ['José', 'Jose'],
    sorted: ['Bo', 'Jose', 'José', 'ann'],
    collation: ['ann', 'Bo', 'Jose', 'José'],
  });
});

test('the server refuses a column that is not one of its paths', async () => {
  const options = { columns: [{ field: 'fullName' }] };
  for (const params of [filtered('fullName', 'contains', 'a'), searched('a')]) {
    await expect(rowsFor(params, options)).rejects.toMatchObject({
      issues: [{ code: 'unknown_field', param: 'fullName' }],
    });
  }
});

const custom = () => () => true;
const byName = { sortModel: [{ field: 'name', sort: 'asc' }] };

test.each([
  ['column "name": the operator "soundsLike"', filtered('name', 'soundsLike')],
  ['column "name": the operator "constructor"', filtered('name', 'constructor', 'a')],
  ['column "age": the operator "contains" on the type number', filtered('age', 'contains', 1)],
  ['column "nmae" is not in columns', filtered('nmae', 'contains', 'a')],
  ['column "nmae" is not in columns', { sortModel: [{ field: 'nmae', sort: 'asc' }] }],
  ['column "name": "isAnyOf" without an array', filtered('name', 'isAnyOf', 'a')],
  ['column "name": a value that is not text', filtered('name', 'contains', {})],
  ['column "due": an invalid date', filtered('due', 'is', 'soon')],
  ['the logic operator "xor"', { filterModel: { items: [], logicOperator: 'xor' } }],
  ['pageSize: expected a number of rows', { paginationModel: { page: 0, pageSize: -1 } }],
  ['start: expected a row number', { start: 'abc', end: 9 }],
  ['groupKeys: groups of rows', { groupKeys: ['a'] }],
])('throws for %s', (message, params) => {
  expect(() => fromMuiGrid(params, { columns })).toThrow(`fromMuiGrid: ${message}`);
});

test.each([
  ['the column type "money"', { type: 'money' }, filtered('name', '=', 1)],
  ['a custom sortComparator', { sortComparator: custom }, byName],
  ['a custom getSortComparator', { getSortComparator: custom }, byName],
  ['a custom getApplyQuickFilterFn', { getApplyQuickFilterFn: custom }, searched('a')],
  [
    'a quick filter over a valueOptions function',
    { type: 'singleSelect', valueOptions: () => [] },
    searched('a'),
  ],
])('throws for %s', (message, column, params) => {
  expect(() => fromMuiGrid(params, { columns: [{ field: 'name', ...column }] })).toThrow(
    `fromMuiGrid: column "name": ${message} cannot be expressed as a query.`,
  );
});

test('throws without columns', () => {
  expect(() => fromMuiGrid({}, undefined)).toThrow('fromMuiGrid: columns: expected');
});
