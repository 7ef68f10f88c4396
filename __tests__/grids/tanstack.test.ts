import { fromTanStackTable } from 'mongoose-api-query/client';
import { useDatabase } from '../support/database';
import { useRows } from './support';

const rows = [
  { name: 'Ann 12', age: 1, home: { city: 'Oslo' }, tags: ['red'] },
  { name: 'Bo', age: 12, home: { city: 'Rome' }, tags: ['red', 'blue'] },
  { name: 'Cy', age: 120, tags: ['12'] },
  { name: 'Di' },
].map((row, n) => ({ n, ...row }));
const { find } = useRows(useDatabase(), rows, { tags: [String] });

const rowsFor = (state, columns, more?) => find(fromTanStackTable(state, { columns, ...more }));
const filtered = (id, value) => ({ columnFilters: [{ id, value }] });
const sorted = (id) => ({ sorting: [{ id, desc: false }] });

test("a column's path is its accessorKey, or else its id or header", async () => {
  const accessorFn = (row) => row.name;
  expect({
    renamed: await rowsFor(filtered('town', 'osl'), [{ id: 'town', accessorKey: 'home.city' }]),
    id: await rowsFor(filtered('name', 'bo'), [{ id: 'name', accessorFn }]),
    header: await rowsFor(filtered('name', 'bo'), [{ header: 'name', accessorFn }]),
  }).toEqual({ renamed: [0], id: [1], header: [1] });
});

test('defaultColumn gives way to the column', async () => {
  const more = { defaultColumn: { filterFn: 'startsWith' } };
  const state = filtered('name', 'o');
  expect({
    default: await rowsFor(state, [{ accessorKey: 'name' }], more),
    own: await rowsFor(state, [{ accessorKey: 'name', filterFn: 'endsWith' }], more),
  }).toEqual({ default: [], own: [1] });
});

test('the global filter finds whole numbers, and skips dates and arrays', async () => {
  const columns = [
    { accessorKey: 'name' },
    { accessorKey: 'age', filterFn: 'inNumberRange' },
    { accessorKey: 'due', filterFn: 'inDateRange' },
    { accessorKey: 'tags', filterFn: 'arrIncludes' },
  ];
  expect({
    digits: await rowsFor({ globalFilter: '12' }, columns),
    letters: await rowsFor({ globalFilter: 'cy' }, columns),
    onlyNumbers: await rowsFor({ globalFilter: 'cy' }, columns.slice(1)),
  }).toEqual({ digits: [0, 1], letters: [2], onlyNumbers: [] });
});

test('a missing value sorts first, unless sortUndefined moves it', async () => {
  const by = (column) => rowsFor(sorted('age'), [{ accessorKey: 'age', ...column }]);
  expect({
    default: await by({}),
    last: await by({ sortUndefined: 'last' }),
    off: await by({ enableSorting: false, invertSorting: true }),
  }).toEqual({ default: [3, 0, 1, 2], last: [0, 1, 2, 3], off: [0, 1, 2, 3] });
});

test.each([
  ['text on a number', { globalFilter: '1' }, { accessorKey: 'age' }],
  ['a list on text', filtered('name', ['Bo']), { accessorKey: 'name' }],
])('the server refuses %s', async (_, state, column) => {
  await expect(rowsFor(state, [column])).rejects.toMatchObject({
    issues: [{ code: 'not_allowed', param: expect.stringContaining(column.accessorKey) }],
  });
});

const custom = () => true;
const typed = filtered('name', 'a');

test.each([
  ['the filterFn "includesStringSensitive"', { filterFn: 'includesStringSensitive' }, typed],
  ['the filterFn "fuzzy"', { filterFn: 'fuzzy' }, typed],
  ['the filterFn "toString"', { filterFn: 'toString' }, typed],
  ['a filterFn that is a function', { filterFn: custom }, typed],
  ['a comparison with the text "a"', { filterFn: 'greaterThan' }, typed],
  ['one value in place of an array', { filterFn: 'inNumberRange' }, typed],
  ['an array or object in place of one value', {}, filtered('name', { from: 1 })],
  ['a sortFn that is a function', { sortFn: custom }, sorted('name')],
  ['the sortFn "byRank"', { sortFn: 'byRank' }, sorted('name')],
])('throws for %s', (message, column, state) => {
  expect(() => fromTanStackTable(state, { columns: [{ accessorKey: 'name', ...column }] })).toThrow(
    `fromTanStackTable: column "name": ${message}`,
  );
});

test.each([
  ['column "nmae" is not in columns', filtered('nmae', 'a'), {}],
  ['column "buttons" is not in columns, or has no accessor', sorted('buttons'), {}],
  ['column "name": the filterFn "fuzzy"', { globalFilter: 'a' }, { globalFilterFn: 'fuzzy' }],
  ['pageSize: expected', { pagination: { pageIndex: 0, pageSize: Infinity } }, {}],
  ['columns: expected', {}, { columns: undefined }],
])('throws for %s', (message, state, more) => {
  const columns = [{ accessorKey: 'name' }, { id: 'buttons' }];
  expect(() => fromTanStackTable(state, { columns, ...more })).toThrow(
    `fromTanStackTable: ${message}`,
  );
});
