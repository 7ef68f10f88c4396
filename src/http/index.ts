export type { HandlerOptions } from './endpoint';
export { fetchHandler } from './adapters/fetch-handler';
export { listHandler, type ListRequest } from './adapters/list-handler';
export { openApi, type OpenApiDocument, type OpenApiInfo } from './openapi/document';
export { fetchResourceHandler, resourceHandler } from './adapters/resource-handlers';
export type { ResourceCall } from './resource/routing';
