export { etagOf } from './calls/answers';
export { createClient } from './create-client';
export { ApiError, type ApiIssue } from './errors';
export { fromAgGrid } from './grids/ag-grid';
export { fromMuiGrid } from './grids/mui';
export { fromTanStackTable } from './grids/tanstack';
export { toQueryString } from './url/query-string';

export type { Near, Viewport } from './conditions';
export type { AgGridOptions, AgGridParams } from './grids/ag-grid-types';
export type { MuiFilterModel, MuiGridOptions, MuiGridParams } from './grids/mui';
export type { MuiColumn } from './grids/mui-filters';
export type { TanStackColumn, TanStackOptions, TanStackState } from './grids/tanstack';
export type { Path } from './paths';
export type { Query, QueryStringOptions } from './query';
export type { Condition, Where } from './where';
export type { ImportQuery, ImportResult } from './types/imports';
export type { Client, ClientOptions } from './types/client';
