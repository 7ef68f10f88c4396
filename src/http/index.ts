export type { HandlerOptions } from './endpoint';
export { fetchHandler } from './fetch-handler';
export { listHandler, type ListRequest } from './list-handler';
export { openApi, type OpenApiDocument, type OpenApiInfo } from './openapi/document';
