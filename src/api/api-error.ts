import { ApiQueryError, type ApiQueryErrorCode } from '../errors';

const CODES: Record<number, ApiQueryErrorCode> = {
  400: 'invalid_value',
  404: 'not_found',
  409: 'conflict',
  412: 'precondition_failed',
  413: 'limit_exceeded',
  415: 'unsupported_media_type',
  422: 'invalid_value',
  429: 'limit_exceeded',
};

/**
 * An error that the client gets as a problem, with this status and message. Throw it from any function of an API.
 *
 * @example
 * if (doc.isLocked) throw apiError(409, 'The ticket is locked.', { code: 'locked', param: 'id' });
 */
export function apiError(
  status: number,
  message: string,
  { code, param = '' }: { code?: string; param?: string } = {},
): ApiQueryError {
  if (!Number.isInteger(status) || status < 400 || status > 599)
    throw new TypeError(`apiError: expected a status from 400 to 599, got ${status}.`);
  const known = (code ?? CODES[status] ?? 'not_allowed') as ApiQueryErrorCode;
  return new ApiQueryError([{ code: known, param, message }], status);
}
