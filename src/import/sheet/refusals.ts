/** Faults of a whole file, after which no row of it can be trusted. */

import { ApiQueryError, failure } from '../../errors';
import { type Limits, limitMessage } from '../../limits';

export const SAVE_AS_UTF8 = 'Save the sheet as "CSV UTF-8".';

export const notCsv = (found: string, hint = SAVE_AS_UTF8) =>
  failure(415, 'unsupported_media_type', 'body', `expected a CSV file, not ${found}`, hint);

export const unreadable = (message: string, hint?: string) =>
  failure(422, 'invalid_syntax', 'body', message, hint);

export const tooLarge = (limits: Limits, name: keyof Limits) =>
  failure(413, 'limit_exceeded', 'body', limitMessage(limits, name));

export function unclosedQuote(row: number): ApiQueryError {
  const issue = {
    code: 'invalid_syntax' as const,
    param: '',
    row,
    message: `Row ${row}: a cell opens with a quote (") that is not closed.`,
    hint: 'End the cell with a quote, and double each quote inside it.',
  };
  return new ApiQueryError([issue], 422);
}
