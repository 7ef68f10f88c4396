import type { ClientSession, Document } from 'mongoose';
import type { PlainObject } from '../util/objects';

/** One record of a write. */
export interface WriteEvent {
  doc: Document;
  /** A plain copy of what was stored. Undefined for a new record. */
  before: PlainObject | undefined;
  session: ClientSession | undefined;
}

export const WRITE_HOOKS = ['beforeWrite', 'afterWrite', 'afterCommit'] as const;

/** An API's hooks, which already know their caller and operation. */
export type WriteHooks = Partial<
  Record<(typeof WRITE_HOOKS)[number], (event: WriteEvent) => unknown>
>;
