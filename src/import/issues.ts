/** The faults of a file, worded for the person who owns it. */

import type { ApiQueryErrorCode } from '../errors';

/** What is wrong with one row. */
export interface Fault {
  /** As a spreadsheet numbers it. */
  row: number;
  code: ApiQueryErrorCode;
  /** Empty where the whole row is at fault. */
  header: string;
  /** The cell's text. */
  value?: string | undefined;
  /** Such as `expected a number`, with no full stop. */
  expected: string;
  hint?: string | undefined;
}
