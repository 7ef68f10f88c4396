import type { GridQuery } from '../query';
import type { Where } from '../where';
import { allOf, anyOf } from './conditions';
import { itemCondition, refuse, wordCondition, type MuiColumn } from './mui-filters';

/** A `GridFilterModel`. */
export interface MuiFilterModel {
  items: readonly { field: string; operator: string; value?: unknown }[];
  logicOperator?: string | undefined;
  quickFilterValues?: readonly unknown[] | undefined;
  quickFilterLogicOperator?: string | undefined;
  quickFilterExcludeHiddenColumns?: boolean | undefined;
}

/** What `dataSource.getRows` receives, or the models of a grid in server mode. */
export interface MuiGridParams {
  filterModel?: MuiFilterModel | undefined;
  sortModel?: readonly { field: string; sort: 'asc' | 'desc' | null | undefined }[] | undefined;
  paginationModel?: { page: number; pageSize: number } | undefined;
  start?: number | string | undefined;
  /** The last row wanted, not the one after it. */
  end?: number | undefined;
  groupKeys?: readonly unknown[] | undefined;
}

export interface MuiGridOptions {
  /** The grid's `columns`. A filter does not say what type its column has. */
  columns: readonly MuiColumn[];
  /** The grid's `columnVisibilityModel`, since the quick filter skips hidden columns. */
  columnVisibilityModel?: Readonly<Record<string, boolean>> | undefined;
}

function fail(message: string): never {
  throw new TypeError(`fromMuiGrid: ${message}.`);
}

const columnOf = ({ columns }: MuiGridOptions, field: string) =>
  columns.find((column) => column.field === field) ?? fail(`column "${field}" is not in columns`);

function combine(conditions: Where[], logic = 'and'): Where[] {
  if (logic !== 'and' && logic !== 'or') fail(`the logic operator "${logic}" is not and or or`);
  return logic === 'or' && conditions.length > 0 ? [anyOf(conditions)] : conditions;
}

function conditionsOf(model: MuiFilterModel, options: MuiGridOptions): Where[] {
  const items = model.items
    .map(({ field, operator, value }) => itemCondition(columnOf(options, field), operator, value))
    .filter((condition) => !!condition);
  const searched = options.columns.filter(
    ({ field }) =>
      model.quickFilterExcludeHiddenColumns === false ||
      options.columnVisibilityModel?.[field] !== false,
  );
  const words = (model.quickFilterValues ?? [])
    .filter(Boolean)
    .map((word) => wordCondition(searched, String(word)));
  return [
    ...combine(items, model.logicOperator),
    ...combine(words, model.quickFilterLogicOperator),
  ];
}

function sortOf({ sortModel = [] }: MuiGridParams, options: MuiGridOptions): string[] {
  return sortModel
    .filter(({ sort }) => sort)
    .map(({ field, sort }) => {
      const { sortComparator, getSortComparator } = columnOf(options, field);
      if (sortComparator) refuse(field, 'a custom sortComparator');
      if (getSortComparator) refuse(field, 'a custom getSortComparator');
      return sort === 'desc' ? `-${field}` : field;
    });
}

function pagingOf({ start, end, paginationModel }: MuiGridParams): GridQuery {
  if (paginationModel?.pageSize === -1) fail('pageSize: expected a number of rows, not -1 for all');
  if (typeof start === 'string') fail(`start: expected a row number, got "${start}"`);
  // Lazy loading asks for rows that are not the page's.
  if (start !== undefined && end !== undefined) return { skip: start, perPage: end - start + 1 };
  if (!paginationModel) return {};
  return { page: paginationModel.page + 1, perPage: paginationModel.pageSize };
}

/**
 * Turns the state of MUI's DataGrid into a query for the rows that the grid itself would show.
 * A column's `field` is its path on the server.
 *
 * @throws TypeError for an operator, function or column that no query expresses, naming it.
 * @example
 * const dataSource: GridDataSource = {
 *   async getRows(params) {
 *     const { data, total } = await client.tickets.list(fromMuiGrid(params, { columns }));
 *     return { rows: data, rowCount: total };
 *   },
 * };
 */
export function fromMuiGrid(params: MuiGridParams, options: MuiGridOptions): GridQuery {
  if (!Array.isArray((options as MuiGridOptions | undefined)?.columns)) {
    fail("columns: expected the grid's column definitions");
  }
  if (params.groupKeys?.length) fail('groupKeys: groups of rows cannot be expressed as a query');
  const conditions = params.filterModel ? conditionsOf(params.filterModel, options) : [];
  return { where: allOf(conditions), sort: sortOf(params, options), ...pagingOf(params) };
}
