/** What a transport gives an operation, and what it gets back. */

import type { Export } from '../execute/export';
import type { AnyPage } from '../execute/page';
import type { Found, Reading } from '../execute/record';
import type { Display } from '../execute/write/load';
import type { Precondition } from '../execute/write/run';
import type { ImportProgress } from '../import/run';
import type { ReadRelay } from '../ir/read-relay';
import type { Body } from '../plan/write/body';
import type { Policy } from '../policy/policy';
import type { ApiQueryInput } from '../syntax/params';
import type { Signal } from '../util/signals';
import type { Resource } from './resource';

export interface FileContent {
  bytes: Uint8Array | string;
  /** The one that the sender has stated. */
  charset?: string | undefined;
}

export type RowOperation = 'create' | 'update';

/** What a caller may do with the rows of an import. */
export interface RowRules {
  /** The import's rules and those of a row's operation, together. It rejects where that is denied. */
  policyFor: (operation: RowOperation) => Policy | Promise<Policy>;
  /** Whether the caller may not get the records. */
  isBlind?: boolean;
}

/** What an import needs besides. */
export interface ImportCall extends RowRules {
  /** Asked for only once the parameters have been checked. */
  file: () => Promise<FileContent>;
  onProgress?: ((progress: ImportProgress) => unknown) | undefined;
}

/** One request, in the terms of no transport. */
export interface Call {
  resource: Resource;
  params: ApiQueryInput;
  /** The record's id, as the caller gave it. */
  id?: unknown;
  /** Asked for only once the rest of the request has been checked. */
  body?: () => Body | Promise<Body>;
  importing?: ImportCall;
  /** The media types in which a list is wanted, as in an `Accept` header. */
  accept?: string | undefined;
  /** Whether an update creates the record that it does not find. */
  upserts?: boolean;
  precondition?: Precondition | undefined;
  /** Fires when nobody waits for the answer any more. Only a read heeds it. */
  signal?: Signal | undefined;
  /** For a run of a live list. */
  relay?: ReadRelay | undefined;
}

/** How a caller is given records: as documents, or as JSON. */
export interface Presenter {
  readonly reading: Reading;
  readonly display: Display;
  /** Whether a record's row must hold every visible path, whatever the request selects. */
  readonly needsWholeRow: boolean;
}

/** A page of documents, or of rows, which have no cursors. */
export type Listing = Omit<AnyPage, 'next' | 'previous'> & Partial<AnyPage>;

export interface PageOutcome {
  kind: 'page';
  page: Listing;
  /** How many results come before it. */
  offset: number;
}

export interface RecordOutcome {
  kind: 'record';
  found: Found;
  /** What has become of it. */
  state: 'read' | 'created' | 'updated' | 'deleted';
}

export type Outcome =
  | PageOutcome
  | RecordOutcome
  | { kind: 'export'; results: Export }
  | { kind: 'records'; found: Found[] }
  | { kind: 'count'; count: number }
  | { kind: 'value'; value: unknown }
  | { kind: 'nothing' };
