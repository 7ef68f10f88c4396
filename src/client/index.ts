export { fromAgGrid } from './grids/ag-grid';
export { etagOf } from './calls/answers';
export { createClient } from './create-client';
export { ApiError, type ApiIssue } from './errors';
export { toQueryString } from './url/query-string';

export type { Near, Viewport } from './conditions';
export type { AgGridOptions, AgGridParams } from './grids/ag-grid-types';
export type { Path } from './paths';
export type { Query, QueryStringOptions } from './query';
export type { Condition, Where } from './where';
