// Runs through `inZone`: what MUI's DataGrid shows for each state, and what the adapter asks for.
import path from 'node:path';
import { DataGrid } from '@mui/x-data-grid';
import { useGridPrivateApiContext } from '@mui/x-data-grid/internals';
import { JSDOM } from 'jsdom';
import { fromMuiGrid, toQueryString } from 'mongoose-api-query/client';
import { createElement } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';

const FEATURES = path.join(path.dirname(require.resolve('@mui/x-data-grid')), 'hooks', 'features');

// The free grid keeps only a model's first item, so its filtering and sorting are called directly.
/* eslint-disable @typescript-eslint/no-require-imports -- The package does not export these files. */
const filtering = require(path.join(FEATURES, 'filter', 'gridFilterUtils.js'));
const sorting = require(path.join(FEATURES, 'sorting', 'gridSortingUtils.js'));
/* eslint-enable @typescript-eslint/no-require-imports */

const outOfQuickFilter = { getApplyQuickFilterFn: () => null };

const columns = [
  { field: 'n', type: 'number', ...outOfQuickFilter },
  { field: 'name' },
  { field: 'home.city', type: 'longText', valueGetter: (_, row) => row.home?.city },
  { field: 'age', type: 'number' },
  { field: 'cents', type: 'number', valueParser: (value) => value * 2 },
  { field: 'open', type: 'boolean' },
  { field: 'due', type: 'date' },
  { field: 'seen', type: 'dateTime' },
  { field: 'kind', type: 'singleSelect' },
  {
    field: 'rank',
    type: 'singleSelect',
    valueOptions: [
      { value: 0, label: 'Annual' },
      { value: 1, label: 'Bound, 12' },
      { value: 2, label: 'José' },
    ],
  },
  { field: 'buttons', type: 'actions', getActions: () => [] },
];

function renderGrid(props) {
  const { window } = new JSDOM('', { pretendToBeVisual: true });
  for (const name of ['window', 'document', 'navigator', 'HTMLElement', 'Element', 'Node']) {
    Object.defineProperty(globalThis, name, { value: window[name], configurable: true });
  }
  let apiRef;
  function Footer() {
    apiRef = useGridPrivateApiContext();
    return null;
  }
  const slots = { footer: Footer };
  const grid = createElement(DataGrid, { columns, getRowId: ({ n }) => n, slots, ...props });
  flushSync(() => createRoot(window.document.createElement('div')).render(grid));
  return apiRef;
}

function show(apiRef, rows, { filterModel, sortModel }) {
  const valueOf = (row, column) => apiRef.current.getRowValue(row, column);
  const apply = filtering.buildAggregatedFilterApplier(filterModel, valueOf, apiRef, false);
  const cache = {};
  const passing = rows.filter((row) => {
    const result: Record<string, unknown> = {};
    apply(row, undefined, result);
    const passed = [[result.passingFilterItems], [result.passingQuickFilterValues]];
    return filtering.passFilterLogic(...passed, filterModel, valueOf, apiRef, cache);
  });
  const sort = sorting.buildAggregatedSortingApplier(sortModel, apiRef);
  return sort(passing.map(({ n }) => ({ id: n })));
}

export default function run({ rows, states, columnVisibilityModel }) {
  const apiRef = renderGrid({ rows, columnVisibilityModel });
  return {
    offset: new Date('2024-01-01').getTimezoneOffset(),
    operators: Object.fromEntries(
      apiRef.current
        .getAllColumns()
        .filter(({ filterable }) => filterable)
        .map(({ field, filterOperators }) => [field, filterOperators.map(({ value }) => value)]),
    ),
    results: states.map((state) => ({
      shown: show(apiRef, rows, state).slice(state.start, state.end + 1),
      query: toQueryString(fromMuiGrid(state, { columns, columnVisibilityModel })),
    })),
  };
}
