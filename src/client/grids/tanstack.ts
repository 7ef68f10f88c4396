import type { GridQuery } from '../query';
import type { Where } from '../where';
import { allOf, anyOf, never } from './conditions';
import { filterCondition, refuse } from './tanstack-filters';
import { isMissing } from './values';

/** The part of a `ColumnDef` that bears on a query. */
export interface TanStackColumn {
  /** The path on the server, if there is no `accessorKey`. */
  id?: string | undefined;
  /** The path on the server. */
  accessorKey?: PropertyKey | undefined;
  accessorFn?: unknown;
  header?: unknown;
  columns?: readonly TanStackColumn[] | undefined;
  filterFn?: unknown;
  enableGlobalFilter?: boolean | undefined;
  enableSorting?: boolean | undefined;
  sortFn?: unknown;
  sortUndefined?: false | -1 | 1 | 'first' | 'last' | undefined;
  invertSorting?: boolean | undefined;
}

/** The part of a `TableState` that bears on a query. */
export interface TanStackState {
  columnFilters?: readonly { id: string; value: unknown }[] | undefined;
  globalFilter?: unknown;
  sorting?: readonly { id: string; desc: boolean }[] | undefined;
  pagination?: { pageIndex: number; pageSize: number } | undefined;
}

/** The table's options of the same names. */
export interface TanStackOptions {
  /** The state holds neither paths nor operators, so they are read from here. */
  columns: readonly TanStackColumn[];
  defaultColumn?: TanStackColumn | undefined;
  globalFilterFn?: unknown;
}

interface Column extends TanStackColumn {
  id: string;
  path: string;
}

function fail(message: string): never {
  throw new TypeError(`fromTanStackTable: ${message}.`);
}

/** The columns that have a value, out of their groups and with the ids that the table gives them. */
function dataColumns(definitions: readonly TanStackColumn[], defaults?: TanStackColumn): Column[] {
  return definitions.flatMap((definition) => {
    if (definition.columns?.length) return dataColumns(definition.columns, defaults);
    const column = { ...defaults, ...definition };
    const key = column.accessorKey?.toString();
    const id = column.id ?? key?.replaceAll('.', '_') ?? column.header;
    const hasValue = key !== undefined || column.accessorFn !== undefined;
    return hasValue && typeof id === 'string' ? { ...column, id, path: key ?? id } : [];
  });
}

const columnOf = (columns: Column[], id: string) =>
  columns.find((column) => column.id === id) ??
  fail(`column "${id}" is not in columns, or has no accessor`);

/** The table searches columns of text and numbers. Only `filterFn` hints at a column's type. */
function searchCondition(columns: Column[], filterFn: unknown, value: unknown): Where[] {
  const searched = columns.filter(
    (column) =>
      column.enableGlobalFilter ??
      (typeof column.filterFn !== 'string' ||
        !/^(?:inDateRange|arrIncludes)/.test(column.filterFn)),
  );
  if (isMissing(value) || searched.length === 0) return [];
  const name = filterFn === 'auto' ? 'includesString' : filterFn;
  const matches = searched
    .map(({ path, filterFn: own }): Where | undefined => {
      if (own !== 'inNumberRange' || name !== 'includesString') {
        return filterCondition(path, name, value);
      }
      // The server cannot look among a number's digits, so the whole number must be typed.
      const number = Number(value);
      return Number.isFinite(number) && (value === number || value === String(number))
        ? { [path]: number }
        : undefined;
    })
    .filter((match) => !!match);
  return [matches.length > 0 ? anyOf(matches) : never('_id')];
}

const SORT_FNS = /^(?:auto|basic|datetime|(?:text|alphanumeric)(?:CaseSensitive)?)$/;

function sortKey(column: Column, desc: boolean): string {
  const { path, sortFn = 'auto', sortUndefined, invertSorting = false } = column;
  if (typeof sortFn !== 'string') refuse(path, 'a sortFn that is a function');
  else if (!SORT_FNS.test(sortFn)) refuse(path, `the sortFn "${sortFn}"`);
  const isDescending = desc !== invertSorting;
  const key = isDescending ? `-${path}` : path;
  // Moving blanks keeps the server from using an index, so only a column that asks gets it.
  if (sortUndefined === 1) return `${key}:nulls${isDescending ? 'first' : 'last'}`;
  return typeof sortUndefined === 'string' ? `${key}:nulls${sortUndefined}` : key;
}

/**
 * Turns the state of a TanStack Table into a query for the rows that the table itself would show.
 * A column's path on the server is its `accessorKey`, or else its `id`.
 *
 * @throws TypeError for a function or column that no query expresses, naming it.
 * @example
 * const query = fromTanStackTable({ columnFilters, globalFilter, sorting, pagination }, { columns });
 * const { data, total } = await client.tickets.list(query);
 */
export function fromTanStackTable(state: TanStackState, options: TanStackOptions): GridQuery {
  if (!Array.isArray((options as TanStackOptions | undefined)?.columns)) {
    fail("columns: expected the table's column definitions");
  }
  const { columnFilters = [], globalFilter, sorting = [], pagination } = state;
  const columns = dataColumns(options.columns, options.defaultColumn);
  const filters = columnFilters
    .map(({ id, value }) => {
      const { path, filterFn = 'auto' } = columnOf(columns, id);
      return filterCondition(path, filterFn, value);
    })
    .filter((condition) => !!condition);
  const search = searchCondition(columns, options.globalFilterFn ?? 'auto', globalFilter);
  const sort = sorting.flatMap(({ id, desc }) => {
    const column = columnOf(columns, id);
    return column.enableSorting === false ? [] : sortKey(column, desc);
  });
  if (pagination?.pageSize === Infinity) fail('pageSize: expected a number of rows, not Infinity');
  const paging = pagination && { page: pagination.pageIndex + 1, perPage: pagination.pageSize };
  return { where: allOf([...filters, ...search]), sort, ...paging };
}
