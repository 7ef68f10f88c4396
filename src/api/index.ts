export { apiError } from './api-error';
export { defineApi } from './define';
export type { CallOptions, LocalApi } from '../client/types/calls';
export type { OwnRecord, ResourceTypes } from '../client/types/declared';
export type { Api, ApiOptions } from './types/api';
export type { ActionEvent, Grant, Shape, Verdict, WriteEvent } from './types/options';
export type { Tool, ToolAnnotations, ToolOptions, ToolResult, ToolSchema } from './types/tools';
