import path from 'node:path';
import fc from 'fast-check';
import ts from 'typescript';
import { useDatabase } from '../support/database';
import { runs, timeout } from '../support/fuzz';
import {
  BIGINTS,
  DAYS,
  generateRows,
  inZone,
  NUMBERS,
  sample,
  TEXTS,
  useRows,
  ZONES,
} from './support';

const db = useDatabase();

const TEXT = ['contains', 'notContains', 'equals', 'notEqual', 'startsWith', 'endsWith'];
const ORDER = ['lessThan', 'lessThanOrEqual', 'greaterThan', 'greaterThanOrEqual'];
const SCALAR = ['equals', 'notEqual', ...ORDER, 'inRange'];
const BLANK = ['blank', 'notBlank'];
const PRESETS = [
  ...['today', 'yesterday', 'tomorrow', 'yearToDate'],
  ...['Week', 'Month', 'Quarter', 'Year'].flatMap((unit) =>
    ['last', 'this', 'next'].map((which) => which + unit),
  ),
  ...['7Days', '30Days', '90Days', '6Months', '12Months', '24Months'].map((span) => `last${span}`),
];

const TIMES = DAYS.flatMap((day) => [`${day} 00:00:00`, `${day}T00:01:00`, `${day} 05:30:00`]);
const filterOptions = [...SCALAR, ...BLANK, ...PRESETS];

/** A column, with the operators and the ascending values of its filter. */
const column = (colId, field, cellDataType, types, values, settings = {}) => ({
  definition: {
    colId,
    field,
    cellDataType,
    filterParams: cellDataType.startsWith('date') ? { filterOptions, ...settings } : settings,
  },
  filterType: { boolean: 'text', dateTime: 'date' }[cellDataType] ?? cellDataType,
  types: cellDataType === 'boolean' ? types : [...types, ...BLANK],
  values,
});

const COLUMNS = [
  column('name', 'name', 'text', TEXT, [...TEXTS, 'a', 'É', 'n, j', '.']),
  column('home.city', 'home.city', 'text', TEXT, ['o', ' ', '  ', "'", '$', '\\']),
  column('cased', 'name', 'text', ['equals', 'notEqual'], ['Ann', 'josé'], { caseSensitive: true }),
  column('age', 'age', 'number', SCALAR, NUMBERS),
  column('inclusive', 'age', 'number', SCALAR, [0, 2, 3], {
    inRangeInclusive: true,
    includeBlanksInEquals: true,
    includeBlanksInLessThan: true,
  }),
  column('big', 'big', 'bigint', SCALAR, BIGINTS.map(String)),
  column('open', 'open', 'boolean', ['true', 'false'], [null]),
  column('day', 'due', 'date', SCALAR, DAYS),
  column('inclusiveDay', 'due', 'date', SCALAR, DAYS.slice(-3), {
    inRangeInclusive: true,
    includeBlanksInNotEqual: true,
    includeBlanksInGreaterThan: true,
    includeBlanksInRange: true,
  }),
  column('due', 'due', 'dateTime', SCALAR, TIMES),
];

function conditionsOf({ filterType, types, values }) {
  const [from, to] = filterType === 'date' ? ['dateFrom', 'dateTo'] : ['filter', 'filterTo'];
  return types.flatMap((type) => {
    if (BLANK.includes(type)) return [{ filterType, type }];
    const conditions = values.map((value) => ({ filterType, type, [from]: value }));
    return type === 'inRange'
      ? conditions.slice(0, -2).map((one, at) => ({ ...one, [to]: values[at + 2] }))
      : conditions;
  });
}

function entryOf(one) {
  const condition = fc.constantFrom(...conditionsOf(one));
  const combined = fc.record({
    filterType: fc.constant(one.filterType),
    operator: fc.constantFrom('AND', 'OR'),
    conditions: fc.tuple(condition, condition),
  });
  const { colId, cellDataType } = one.definition;
  return fc.tuple(
    fc.constant(colId),
    cellDataType === 'boolean' ? condition : fc.oneof(condition, combined),
  );
}

const sortKey = fc.record({
  colId: fc.constantFrom('name', 'home.city', 'age', 'big', 'open', 'due'),
  sort: fc.constantFrom('asc', 'desc'),
});

const mixedState = fc.record({
  filterModel: fc
    .array(fc.oneof(...COLUMNS.map(entryOf)), { maxLength: 3 })
    .map(Object.fromEntries),
  // The last key settles ties, which the grid and the server order differently.
  sortModel: fc
    .uniqueArray(sortKey, { maxLength: 2, selector: ({ colId }) => colId })
    .map((keys) => [...keys, { colId: 'n', sort: 'asc' }]),
});

const singleStates = (columns) =>
  columns.flatMap((one) =>
    conditionsOf(one).map((model) => ({ filterModel: { [one.definition.colId]: model } })),
  );

/** Gives the states on which the server and the grid differ, and how many select only some rows. */
async function compare(zone, { rows, find }, states, language = 'en-GB') {
  const columns = [{ field: 'n' }, ...COLUMNS.map(({ definition }) => definition)];
  const input = { rows, columns, states, language };
  const { offset, results } = inZone(zone, path.join(__dirname, 'ag-grid-real.ts'), input);
  const differences = [];
  for (const [at, { shown, filtered, query }] of results.entries()) {
    const state = states[at];
    // The grid drops a filter that it does not understand, and the two would then agree.
    const dropped = Object.keys(state.filterModel).filter((id) => !filtered.includes(id));
    const found = await find(query);
    if (dropped.length > 0 || String(found) !== String(shown)) {
      differences.push(JSON.stringify({ state, query, dropped, shown, found }));
    }
  }
  const partial = results.filter(({ shown }) => shown.length > 0 && shown.length < rows.length);
  return {
    offset,
    differences: differences.slice(0, 5),
    mostSelect: partial.length > states.length / 2,
  };
}

const table = (rows) => ({ rows, ...useRows(db, rows) });
const agreement = (zone) => ({
  offset: { 'America/Santiago': 180, 'Asia/Kolkata': -330 }[zone],
  differences: [],
  mostSelect: true,
});

const generated = table(generateRows());

test(
  'each operator with each value, and mixed filters and sorts, give the rows of the real grid',
  async () => {
    const states = [...singleStates(COLUMNS), ...sample(mixedState, runs(100))];
    expect(await compare(ZONES[0], generated, states)).toEqual(agreement(ZONES[0]));
  },
  timeout,
);

test(
  'dates agree in a second time zone',
  async () => {
    const states = singleStates(COLUMNS.filter(({ filterType }) => filterType === 'date'));
    expect(await compare(ZONES[1], generated, states)).toEqual(agreement(ZONES[1]));
  },
  timeout,
);

describe('presets', () => {
  // A row for each of a thousand days. Its hour drifts, to fall on either side of a local midnight.
  const daily = table(
    Array.from({ length: 1000 }, (_, n) => ({
      n,
      due: n === 0 ? null : new Date(Date.UTC(2022, 5, n, (n * 7) % 24)),
    })),
  );

  test.each([
    [ZONES[0], 'en-US'],
    [ZONES[1], 'de-DE'],
  ])(
    'agree in %s, with the weeks of %s',
    async (zone, language) => {
      const clocks = ['2024-01-01T01:00Z', '2024-04-07T03:30Z', '2024-09-08T20:00Z'];
      const states = clocks.flatMap((clock) =>
        PRESETS.map((type) => ({
          at: Date.parse(clock),
          filterModel: { due: { filterType: 'date', type } },
        })),
      );
      expect(await compare(zone, daily, states, language)).toEqual(agreement(zone));
    },
    timeout,
  );
});

test(
  "the grid's own types fit the adapter's parameters",
  () => {
    const program = ts.createProgram([path.join(__dirname, 'ag-grid-types.mts')], {
      target: ts.ScriptTarget.ES2023,
      module: ts.ModuleKind.Node16,
      types: [],
      strict: true,
      exactOptionalPropertyTypes: true,
      paths: { 'mongoose-api-query/client': [path.join(__dirname, '../../src/client/index.ts')] },
    });
    const faults = program.getSemanticDiagnostics(
      program.getSourceFile(program.getRootFileNames()[0]),
    );
    expect(
      faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n')),
    ).toEqual([]);
  },
  timeout,
);
