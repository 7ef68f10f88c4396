/** Calls the hooks that an API declares for its writes. */

import type { ClientSession, Document } from 'mongoose';
import { decodeRow } from '../../ir/row';
import type { WriteHooks } from '../../ir/write-hooks';
import type { Policy } from '../../policy/policy';
import { Pace } from '../../util/pace';
import type { Loaded } from './load';
import { onceCommitted } from './once-committed';
import { sessionOf, withAmbientSession } from './transaction';

interface Subject {
  document: Document | undefined;
  loaded: Loaded | undefined;
}

/** A failure of `afterWrite`. It is about the hook's own work, so it must not be read as the record's. */
export class AfterWriteFailed extends Error {
  constructor(
    override readonly cause: unknown,
    readonly write: Subject,
  ) {
    super('The afterWrite hook failed.');
  }
}

async function callHook(
  name: keyof WriteHooks,
  { document, loaded }: Subject,
  { options }: Policy,
  session: ClientSession | undefined,
): Promise<void> {
  if (!document) return;
  // Each call has a copy of its own, which it may change or keep.
  await options.writeHooks?.[name]?.({
    doc: document,
    before: loaded && decodeRow(loaded.found.row),
    session,
  });
}

/** Lets the app change or refuse a document that has its changes and has yet to be validated. */
export const beforeWrite = (document: Document, loaded: Loaded | undefined, policy: Policy) =>
  callHook('beforeWrite', { document, loaded }, policy, sessionOf(policy));

/** Runs `afterWrite` in the open transaction that holds these writes. It stops at the first failure. */
export async function afterWriteWithin(
  session: ClientSession,
  writes: readonly Subject[],
  policy: Policy,
): Promise<void> {
  if (!policy.options.writeHooks?.afterWrite) return;
  const pace = new Pace();
  // A session takes one command at a time.
  for (const write of writes) {
    if (pace.isDue) await pace.turn();
    try {
      await withAmbientSession(session, policy, () =>
        callHook('afterWrite', write, policy, session),
      );
    } catch (error) {
      throw new AfterWriteFailed(error, write);
    }
  }
}

/** Runs a hook for writes that stay whatever it does, so that its failures are only reported. */
export async function afterStored(
  name: 'afterWrite' | 'afterCommit',
  writes: readonly Subject[],
  policy: Policy,
  report: (error: unknown) => void,
): Promise<void> {
  if (writes.length === 0 || !policy.options.writeHooks?.[name]) return;
  const session = sessionOf(policy);
  async function run(): Promise<void> {
    const pace = new Pace();
    for (const write of writes) {
      if (pace.isDue) await pace.turn();
      await callHook(name, write, policy, session).catch(report);
    }
  }
  if (name === 'afterCommit' && session?.inTransaction()) onceCommitted(session, run);
  else await run();
}
