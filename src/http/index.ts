export type { HandlerOptions } from '../policy/options';
export type { OptionsFor } from '../policy/typed-options';
export type { ListRequest } from './adapters/node';
export {
  type Closable,
  fetchHandler,
  fetchResourceHandler,
  listHandler,
  resourceHandler,
} from './handlers';
export {
  openApi,
  type OpenApiDocument,
  type OpenApiInfo,
  type OpenApiOptions,
} from './openapi/document';
export type { ResourceCall } from './responders';
