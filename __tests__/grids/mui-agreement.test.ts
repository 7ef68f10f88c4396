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

const KINDS = ['open', 'Open', 'reopened', 'a,b', 'null'];
const inTurn = (values, n) => [...values, null][n % (values.length + 1)];

// The grid moves a time in the hour that the clocks repeat to the first such hour.
const isRepeated = (date) => date.toISOString().startsWith('2024-04-07T03');
const TIMES = INSTANTS.filter((date) => !isRepeated(date));

// The grid's equality ignores accents, and the server's default does not: see mui.test.ts.
const plain = (text) => (text === 'Jose' ? 'Joseph' : text);

const rows = generateRows().map((row) => ({
  ...row,
  ...(row.name && { name: plain(row.name) }),
  ...(row.home && { home: { city: plain(row.home.city) } }),
  ...(row.n % 11 > 0 && {
    cents: inTurn(NUMBERS, row.n),
    seen: inTurn(TIMES, row.n),
    kind: inTurn(KINDS, row.n),
    rank: inTurn([0, 1, 2], row.n),
  }),
}));
const paths = { cents: Number, seen: Date, kind: String, rank: Number };
const { find } = useRows(useDatabase(), rows, paths);

const WORDS = [...TEXTS.map(plain), 'an', 'O', 'é', '  '];
const EMPTINESS = ['isEmpty', 'isNotEmpty'];
const TEXT = ['contains', 'doesNotContain', 'equals', 'doesNotEqual', 'startsWith', 'endsWith'];
const NUMBER = ['=', '!=', '>', '>=', '<', '<='];
const DATE = ['is', 'not', 'after', 'onOrAfter', 'before', 'onOrBefore', ...EMPTINESS];

/** Each column's operators, and values for them. */
const COLUMNS = {
  n: [[...NUMBER, ...EMPTINESS, 'isAnyOf'], [7]],
  name: [[...TEXT, ...EMPTINESS, 'isAnyOf'], WORDS],
  'home.city': [[...TEXT, ...EMPTINESS, 'isAnyOf'], WORDS],
  age: [
    [...NUMBER, ...EMPTINESS, 'isAnyOf'],
    [...NUMBERS, '2', '2.50', 'x'],
  ],
  cents: [
    [...NUMBER, ...EMPTINESS, 'isAnyOf'],
    [0.5, 1, 5],
  ],
  open: [['is'], [true, false, 'true', 'false', 'any']],
  due: [DATE, [...DAYS.map((day) => new Date(day)), DAYS[2]]],
  seen: [DATE, [...TIMES, '2024-03-01T00:00']],
  kind: [['is', 'not', 'isAnyOf'], KINDS],
  rank: [
    ['is', 'not', 'isAnyOf'],
    [0, 1, 2, { value: 1, label: 'One' }],
  ],
};

const itemOf = (field, operator) => {
  const one = fc.constantFrom(...COLUMNS[field][1]);
  const given = operator === 'isAnyOf' ? fc.array(one, { maxLength: 3 }) : one;
  const value = fc.oneof({ weight: 9, arbitrary: given }, fc.constant(undefined));
  return value.map((value) => ({ field, operator, value }));
};
const ITEMS = Object.entries(COLUMNS).flatMap(([field, [operators]]) =>
  operators.map((operator) => itemOf(field, operator)),
);

const stateOf = ({ items = [], sortModel = [], start = 0, size = 500, ...model }) => ({
  filterModel: { items: items.map((item, id) => ({ id, ...item })), ...model },
  sortModel: [...sortModel, { field: 'n', sort: 'asc' }],
  start,
  end: start + size - 1,
});

const logic = fc.constantFrom('and', 'or', undefined);
const mixed = fc.record({
  items: fc.array(fc.oneof(...ITEMS), { maxLength: 3 }),
  logicOperator: logic,
  quickFilterValues: fc.oneof(
    fc.constant(undefined),
    fc.uniqueArray(fc.constantFrom(...WORDS, '2.5', '-1', 'open', '12345678901234567890'), {
      maxLength: 2,
    }),
  ),
  quickFilterLogicOperator: logic,
  sortModel: fc.uniqueArray(
    fc.record({
      field: fc.constantFrom('age', 'open', 'due', 'seen', 'rank'),
      sort: fc.constantFrom('asc', 'desc', null),
    }),
    { maxLength: 2, selector: ({ field }) => field },
  ),
  start: fc.constantFrom(0, 0, 3),
  size: fc.constantFrom(1, 25, 500),
});

const states = [
  ...ITEMS.flatMap((item) => sample(item, runs(4)).map((one) => ({ items: [one] }))),
  ...sample(mixed, runs(120)),
].map(stateOf);

test.each(ZONES)(
  "the server gives the rows that MUI's DataGrid shows in %s",
  async (zone) => {
    // The grid's quick filter reads dates as the browser prints them, which no query can.
    const columnVisibilityModel = { due: false, seen: false, 'home.city': zone === ZONES[0] };
    const input = { rows, states, columnVisibilityModel };
    const { offset, operators, results } = inZone(zone, path.join(__dirname, 'mui-real.ts'), input);

    expect(offset).toBe(zone === ZONES[0] ? 180 : -330);
    expect(operators).toEqual(
      Object.fromEntries(Object.entries(COLUMNS).map(([field, [names]]) => [field, names])),
    );
    expect(await disagreements(find, states, results)).toEqual([]);
    const narrowed = results.filter(({ shown }) => shown.length > 1 && shown.length < rows.length);
    expect(narrowed.length).toBeGreaterThan(states.length / 2);
  },
  timeout,
);
