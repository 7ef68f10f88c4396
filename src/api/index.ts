export { apiError } from './api-error';
export { defineApi } from './define';
