export { apiError } from './api-error';
export { defineApi } from './define';
export type { Api, ApiOptions } from './types/api';
export type { CallOptions, LocalApi, OwnRecord, ResourceTypes } from './types/calls';
export type { ActionEvent, Grant, Shape, Verdict, WriteEvent } from './types/options';
