import type { GridQuery } from '../query';
import { refuse, toCondition } from './ag-grid-filters';
import type { AgGridOptions, AgGridParams, Column } from './ag-grid-types';
import { allOf } from './conditions';

function findColumn(id: string, { api }: AgGridParams, { columns }: AgGridOptions): Column {
  const definition =
    columns?.find(({ colId, field }) => (colId ?? field) === id) ??
    // Without its module, the call would log an error.
    (api?.isModuleRegistered?.('ColumnApiModule') === false ? null : api?.getColumnDef(id));
  return {
    id,
    path: definition?.field ?? id,
    dataType: definition?.cellDataType,
    settings: definition?.filterParams ?? {},
  };
}

function toSortKey(column: Column, sort: string, type = 'default'): string {
  if (type !== 'default') refuse(column, `the sort type "${type}"`);
  if (sort !== 'asc' && sort !== 'desc') refuse(column, `the sort direction "${sort}"`);
  return sort === 'desc' ? `-${column.path}` : column.path;
}

/**
 * Turns a request of AG Grid's infinite row model into a query for the rows that the grid's own
 * filtering and sorting would give. Dates are read in the local time zone.
 *
 * @throws TypeError for a filter or sort that no query expresses, naming it and its column.
 * @example
 * const datasource: IDatasource = {
 *   getRows: (params) =>
 *     client.tickets
 *       .list(fromAgGrid(params))
 *       .then(({ data, total }) => params.successCallback(data, total), params.failCallback),
 * };
 */
export function fromAgGrid(params: AgGridParams, options: AgGridOptions = {}): GridQuery {
  const { startRow, endRow, sortModel = [], filterModel } = params;
  if (![startRow, endRow].every(Number.isSafeInteger) || startRow < 0 || endRow <= startRow) {
    throw new TypeError(
      `fromAgGrid: expected whole numbers with 0 <= startRow < endRow, got ${startRow} and ${endRow}.`,
    );
  }
  const column = (id: string) => findColumn(id, params, options);
  const conditions = Object.entries(filterModel ?? {}).flatMap(([id, model]) =>
    model ? [toCondition(column(id), model)] : [],
  );
  return {
    where: allOf(conditions),
    sort: sortModel.map(({ colId, sort, type }) => toSortKey(column(colId), sort, type)),
    skip: startRow,
    // Never cut to the server's limit: the grid would take a short block for the last one.
    perPage: endRow - startRow,
  };
}
