export type { HandlerOptions } from './endpoint';
export { fetchHandler } from './adapters/fetch-handler';
export { listHandler, type ListRequest } from './adapters/list-handler';
export { openApi, type OpenApiDocument, type OpenApiInfo } from './openapi/document';
