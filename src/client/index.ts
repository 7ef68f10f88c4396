export { toQueryString } from './url/query-string';

export type { Near, Viewport } from './conditions';
export type { Path } from './paths';
export type { Query, QueryStringOptions } from './query';
export type { Condition, Where } from './where';
