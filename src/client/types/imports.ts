/** What an import takes and gives. */

import type { ApiIssue } from '../errors';

/** A CSV file, such as that of an `<input type="file">`, or its bytes or text. */
export type ImportFile = Blob | ArrayBuffer | ArrayBufferView | string;

type OnError = 'stop' | 'skip' | undefined;
type DateOrder = 'dmy' | 'mdy' | undefined;

/** The parameters of an import. Each may also be spelt as in the URL. */
export interface ImportQuery {
  /** The path whose value finds the record that a row updates. */
  match?: string | undefined;
  /** With `'skip'`, the good rows are stored and the faults are listed. Default: `'stop'`. */
  onError?: OnError;
  /** Give the same answer, and store nothing. */
  dryRun?: boolean | undefined;
  /** How to read a date such as `01/03/2024`. */
  dateOrder?: DateOrder;
  /** How to read a number such as `1.234`. */
  decimal?: 'point' | 'comma' | '.' | ',' | undefined;
  on_error?: OnError;
  dry_run?: boolean | undefined;
  date_order?: DateOrder;
}

/** What has become of a file's rows. */
export interface ImportResult {
  created: number;
  updated: number;
  unchanged: number;
  skipped: number;
  /** The faults of the skipped rows. */
  issues?: ApiIssue[];
  /** How many more faults there are than `issues` lists. */
  moreIssues?: number;
}
