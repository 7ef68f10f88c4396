import path from 'node:path';
import fc from 'fast-check';
import { useDatabase } from '../support/database';
import { runs, timeout } from '../support/fuzz';
import { disagreements } from './disagreements';
import {
  DAYS,
  generateRows,
  INSTANTS,
  inZone,
  NUMBERS,
  sample,
  TEXTS,
  useRows,
  ZONES,
} from './support';

const TAGS = ['red', 'Red', 'redder', 'a,b', 'null', '"'];

const rows = generateRows().map((row) => ({
  ...row,
  // These two are for sorting. The table and the server disagree on where null goes among the missing.
  code: ['ab', 'b', 'abc', 'c'][row.n % 4],
  ...(row.n % 5 > 0 && { size: NUMBERS[row.n % NUMBERS.length] }),
  ...(row.n % 9 > 0 && { tags: row.n % 9 > 1 ? TAGS.filter((_, at) => (row.n >> at) & 1) : null }),
}));
const { find } = useRows(useDatabase(), rows, { code: String, size: Number, tags: [String] });

const blank = fc.constantFrom('', null, undefined);
const orBlank = (arbitrary) => fc.oneof({ weight: 4, arbitrary }, blank);
const pairOf = (end) => fc.tuple(orBlank(end), orBlank(end));
const listOf = (item) => fc.array(item, { maxLength: 3 });

const word = fc.constantFrom(...TEXTS, 'an', 'O', 'é', ' ');
const number = fc.constantFrom(...NUMBERS);
const typedNumber = fc.oneof(number, number.map(String));
// Copies, since the table tells a row's own Date object from an equal one.
const instant = fc.constantFrom(...INSTANTS).map((date) => new Date(date));
const typedDate = fc.oneof(instant, fc.constantFrom(...DAYS, ...DAYS.map((day) => `${day}T00:00`)));
const tags = listOf(fc.constantFrom(...TAGS));

const TEXT = ['includesString', 'startsWith', 'endsWith', 'equalsString', 'equalsStringSensitive'];
const COMPARISONS = ['greaterThan', 'greaterThanOrEqualTo', 'lessThan', 'lessThanOrEqualTo'];
const BETWEEN = ['between', 'betweenInclusive'];

/** A path, filter functions for it, and their values. */
const FILTERS = [
  ['name', [...TEXT, 'auto', 'equals', 'weakEquals'], word],
  ['home.city', [...TEXT, 'auto'], word],
  ['name', ['arrHas'], listOf(word)],
  ['age', ['arrHas'], listOf(number)],
  ['age', ['equals', 'weakEquals'], number],
  ['age', [...COMPARISONS, 'weakEquals'], typedNumber],
  ['age', [...BETWEEN, 'inNumberRange', 'auto'], pairOf(typedNumber)],
  ['open', ['equals', 'auto'], fc.boolean()],
  ['due', ['inDateRange', 'auto'], pairOf(typedDate)],
  ['due', COMPARISONS, instant],
  ['due', BETWEEN, fc.tuple(instant, instant)],
  ['tags', ['arrIncludes', 'arrIncludesSome', 'arrIncludesAll', 'auto'], tags],
  ...['name', 'age', 'due', 'tags'].map((key) => [key, ['empty', 'notEmpty'], fc.boolean()]),
].flatMap(([key, names, value]) =>
  names.map((filterFn) => orBlank(value).map((value) => ({ key, filterFn, value }))),
);

const sortOf = (id, sortUndefined) =>
  fc.record({
    id: fc.constant(id),
    desc: fc.boolean(),
    definition: fc.record({ sortUndefined, invertSorting: fc.boolean() }),
  });

const mixed = fc.record({
  filters: fc.uniqueArray(fc.oneof(...FILTERS), { maxLength: 2, selector: ({ key }) => key }),
  globalFilter: fc.oneof(word, blank),
  globalFilterFn: fc.constantFrom('auto', ...TEXT),
  sorts: fc.uniqueArray(
    fc.oneof(
      sortOf('size', fc.constantFrom(1, -1, 'first', 'last')),
      sortOf('code', fc.constant(false)),
    ),
    { maxLength: 2, selector: ({ id }) => id },
  ),
  pagination: fc.constantFrom(
    { pageIndex: 0, pageSize: 500 },
    { pageIndex: 0, pageSize: 25 },
    { pageIndex: 1, pageSize: 3 },
  ),
});

function caseOf({ filters, sorts = [], globalFilter, globalFilterFn = 'auto', pagination }) {
  const column = (key, more = {}) => ({
    accessorKey: key,
    filterFn: filters.find((filter) => filter.key === key)?.filterFn ?? 'auto',
    ...sorts.find(({ id }) => id === key)?.definition,
    ...more,
  });
  const others = ['n', 'age', 'size', 'open', 'due', 'tags'];
  const columns = [
    { id: 'buttons' },
    { header: 'Who', columns: [column('name'), { id: 'where', columns: [column('home.city')] }] },
    column('code'),
    ...others.map((key) => column(key, { enableGlobalFilter: false })),
  ];
  const state = {
    columnFilters: filters.map(({ key, value }) => ({ id: key.replace('.', '_'), value })),
    globalFilter,
    sorting: [...sorts.map(({ id, desc }) => ({ id, desc })), { id: 'n', desc: false }],
    pagination: pagination ?? { pageIndex: 0, pageSize: 500 },
  };
  return { state, options: { columns, globalFilterFn } };
}

const drawn = [
  ...FILTERS.flatMap((filter) => sample(filter, runs(5)).map((one) => ({ filters: [one] }))),
  ...sample(mixed, runs(100)),
];

test.each(ZONES)(
  'the server gives the rows that TanStack Table shows in %s',
  async (zone) => {
    const input = { rows, cases: drawn.map(caseOf) };
    const file = path.join(__dirname, 'tanstack-real.ts');
    const { offset, names, results } = inZone(zone, file, input);

    expect(offset).toBe(zone === ZONES[0] ? 180 : -330);
    const tried = new Set(drawn.flatMap(({ filters }) => filters.map(({ filterFn }) => filterFn)));
    expect(names.filter((name) => !tried.has(name))).toEqual(['includesStringSensitive']);
    expect(await disagreements(find, drawn, results)).toEqual([]);
    const narrowed = results.filter(({ shown }) => shown.length > 1 && shown.length < rows.length);
    expect(narrowed.length).toBeGreaterThan(drawn.length / 2);
  },
  timeout,
);
