/** What an import is given, what it answers, and what its two phases share. */

import type { ApiQueryIssue } from '../errors';
import type { WriteCall } from '../execute/write/run';
import type { Policy } from '../policy/policy';
import type { Signal } from '../util/signals';
import type { Accepted } from './batches';
import type { BodyReader } from './bodies';
import type { Column } from './columns';
import type { FaultList } from './issues';
import type { ImportParams } from './plan';
import type { RowChecks } from './row-checks';
import type { Sheet } from './sheet';

/** What has become of a file's rows. */
export interface ImportResult {
  created: number;
  updated: number;
  unchanged: number;
  skipped: number;
  /** The faults of the skipped rows. */
  issues?: ApiQueryIssue[];
  /** How many more faults there are than `issues` lists. */
  moreIssues?: number;
}

/** What `onProgress` is told. */
export interface ImportProgress {
  /** Every row is checked before any is stored. */
  phase: 'checking' | 'storing';
  /** How many of the file's rows this phase has been through. */
  done: number;
  total: number;
}

export interface ImportJob {
  bytes: Uint8Array | string;
  charset?: string | undefined;
  params: ImportParams;
  /** That of the operation `import`. Rows are written under that of `writer`. */
  policy: Policy;
  /** The call under that operation's rules as well. It throws if the caller may not. */
  writer(operation: 'create' | 'update'): Promise<WriteCall>;
  /** Whether the caller may not get the records. */
  isBlind?: boolean | undefined;
  report: (error: unknown) => void;
  onProgress?: ((progress: ImportProgress) => unknown) | undefined;
  /** Stops the checking. Once rows are being stored, it has no say. */
  signal?: Signal | undefined;
}

/** The state that checking hands on to storing. */
export interface Import {
  job: ImportJob;
  sheet: Sheet;
  columns: readonly Column[];
  reader: BodyReader;
  /** Asked for only once a row needs the operation. */
  checksFor(operation: 'create' | 'update'): Promise<RowChecks>;
  accepted: Accepted;
  faults: FaultList;
}
