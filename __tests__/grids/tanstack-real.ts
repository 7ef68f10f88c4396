// Runs through `inZone`: what TanStack Table shows for each state, and what the adapter asks for.
import * as core from '@tanstack/table-core';
import { storeReactivityBindings } from '@tanstack/table-core/store-reactivity-bindings';
import { fromTanStackTable, toQueryString } from 'mongoose-api-query/client';

/** The `filterFns` registry leaves out the four comparisons. */
const filterFns = Object.fromEntries(
  Object.entries(core)
    .filter(([name]) => name.startsWith('filterFn_'))
    .map(([name, filterFn]) => [name.slice('filterFn_'.length), filterFn]),
);

const features = core.tableFeatures({
  coreReactivityFeature: storeReactivityBindings(),
  columnFilteringFeature: core.columnFilteringFeature,
  globalFilteringFeature: core.globalFilteringFeature,
  rowSortingFeature: core.rowSortingFeature,
  rowPaginationFeature: core.rowPaginationFeature,
  filteredRowModel: core.createFilteredRowModel(),
  sortedRowModel: core.createSortedRowModel(),
  paginatedRowModel: core.createPaginatedRowModel(),
  filterFns,
  sortFns: core.sortFns,
});

function show(table, { state, options }) {
  table.setOptions((previous) => ({ ...previous, ...options }));
  // The row models are remembered by state, and would not notice the new columns.
  table.setColumnFilters([{ id: 'n', value: [-1, -1] }]);
  table.getRowModel();
  table.setSorting(state.sorting);
  table.setPagination(state.pagination);
  table.setGlobalFilter(state.globalFilter);
  // The setter removes blank filters. The adapter gets them too, as from an app's own state.
  table.setColumnFilters(state.columnFilters);
  const { columnFilters } = state;
  return {
    shown: table.getRowModel().rows.map(({ original }) => original.n),
    query: toQueryString(fromTanStackTable({ ...table.store.state, columnFilters }, table.options)),
  };
}

export default function run({ rows, cases }) {
  const table = core.constructTable({
    features,
    data: rows,
    columns: [],
    autoResetPageIndex: false,
  });
  return {
    offset: new Date('2024-01-01').getTimezoneOffset(),
    names: Object.keys(filterFns),
    results: cases.map((one) => show(table, one)),
  };
}
