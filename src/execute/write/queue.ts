/** Sends the writes that wait, in a transaction where there can be one, and knows which are stored. */

import type { ClientSession } from 'mongoose';
import { commandOptions } from '../../compile/command-options';
import type { Policy } from '../../policy/policy';
import { idOfRow } from '../record';
import { identityFilter, isRouted, shardPathsOf } from '../shards';
import { isUncertain, unknownOutcome } from './failures';
import { AfterWriteFailed, afterWriteWithin } from './hooks';
import { type Pending } from './pending';
import { outOfScope, type ScopeTest } from './scope';
import {
  asSingleError,
  RefusedInBatch,
  type Sendable,
  sendBatch,
  sendOne,
  writeConcernOf,
} from './send';
import { findStale, findStored } from './stale';
import { stopIfOver } from './time';
import {
  hasLabel,
  inTransaction,
  mayStartTransaction,
  refusesTransactions,
  sessionOf,
} from './transaction';

/** What the app's error middleware is told of a write that was given up. */
export class NotStored extends Error {}

/** Ends a transaction in which some record no longer met its condition. */
class StaleRecord extends Error {}

const WRITE_CONFLICT = 112;

const isTransient = (error: unknown): boolean =>
  (error instanceof AfterWriteFailed && isTransient(error.cause)) ||
  hasLabel(error, 'TransientTransactionError') ||
  (error instanceof RefusedInBatch && (error.cause as { code?: number }).code === WRITE_CONFLICT);

export class WriteQueue {
  /** In the order in which they were stored. */
  readonly stored: Pending[] = [];
  waiting: Sendable[] = [];
  /** The write that the server refused, if it is known. */
  culprit: Pending | undefined;
  /** The stored writes that had no transaction for their `afterWrite` to share. */
  readonly unshared: Pending[] = [];

  /** `isPiecemeal` is for a batch that goes on without a record that fails. */
  constructor(
    private readonly policy: Policy,
    private readonly scope: ScopeTest,
    private readonly isPiecemeal: boolean,
  ) {}

  add(write: Pending): void {
    if (write.held) this.waiting.push(write as Sendable);
    else {
      this.stored.push(write);
      this.unshared.push(write);
    }
  }

  /** Tries once. The writes whose records have changed are given up, and returned. */
  async commit(): Promise<Pending[]> {
    const isWorthIt =
      this.waiting.length > 1 ||
      this.policy.options.writeHooks?.afterWrite !== undefined ||
      this.toVerify(this.waiting).length > 0;
    const isAtomic = isWorthIt && (await mayStartTransaction(this.policy));
    stopIfOver(this.policy);
    const stale = new Set(await (isAtomic ? this.commitAtomically() : this.commitLoosely()));
    this.waiting = this.waiting.filter((write) => !stale.has(write));
    for (const { held } of stale)
      await held.fail(new NotStored('The record was changed after it was read.'));
    return [...stale];
  }

  private toVerify(writes: Sendable[]): Sendable[] {
    return this.scope.indexed.length > 0 ? writes.filter(({ after }) => after) : [];
  }

  private async verify(writes: Sendable[], session: ClientSession | undefined): Promise<boolean> {
    const rows = this.toVerify(writes).flatMap(({ after }) => after?.row ?? []);
    return rows.length === 0 || this.scope.holdsForStored(rows, session);
  }

  private markStored(writes: Sendable[], wasShared = false): void {
    const done = new Set(writes);
    this.waiting = this.waiting.filter((write) => !done.has(write));
    this.stored.push(...writes);
    if (!wasShared) this.unshared.push(...writes);
  }

  /** The error of the write that a batch stopped at. */
  private async blame(error: unknown, writes: Sendable[]): Promise<unknown> {
    if (!(error instanceof RefusedInBatch)) return error;
    const culprit = (this.culprit = writes[error.index] as Sendable);
    return asSingleError(error.cause, culprit, this.policy.view.model);
  }

  private async commitAtomically(): Promise<Sendable[]> {
    const { policy, waiting } = this;
    const { model } = policy.view;
    const concern = waiting[0] && writeConcernOf(waiting[0].held.command);
    let isCommitting = false;
    try {
      await inTransaction(policy, concern, async (session) => {
        if (!(await sendBatch(waiting, policy, session))) throw new StaleRecord();
        if (!(await this.verify(waiting, session))) throw outOfScope('');
        await afterWriteWithin(session, waiting, policy);
        stopIfOver(policy);
        isCommitting = true;
      });
    } catch (error) {
      const isStale = error instanceof StaleRecord;
      if (isStale || isTransient(error)) return findStale(waiting, model, isStale);
      const cause = await this.blame(error, waiting);
      if (refusesTransactions(cause, model)) return [];
      throw (isCommitting as boolean) && isUncertain(cause, true) ? unknownOutcome(cause) : cause;
    }
    this.markStored(waiting, true);
    return [];
  }

  /**
   * With no transaction, a batch does not say which record was stale, and its bytes tell only if nothing
   * has changed it since. That is enough for an import's updates with no hooks, which are harmless to repeat.
   */
  private async commitLoosely(): Promise<Sendable[]> {
    const { policy, waiting } = this;
    const isRepeatable = ({ loaded, document, after }: Sendable) =>
      loaded && !document && after?.isCertain;
    const goTogether =
      this.isPiecemeal &&
      this.scope.indexed.length === 0 &&
      !sessionOf(policy)?.inTransaction() &&
      waiting.every(isRepeatable);
    if (!goTogether || waiting.length < 2) return this.commitInTurn();
    const storedAmong = (writes: Sendable[]) =>
      findStored(writes, policy.view.model).catch((error: unknown) => {
        throw unknownOutcome(error);
      });
    const isWhole = await sendBatch(waiting, policy).catch(async (error: unknown) => {
      if (!(error instanceof RefusedInBatch))
        throw isUncertain(error, true) ? unknownOutcome(error) : error;
      this.markStored(await storedAmong(waiting.slice(0, error.index)));
      throw await this.blame(error, waiting);
    });
    this.markStored(isWhole ? waiting : await storedAmong(waiting));
    return this.waiting;
  }

  /** New records go in one batch, and the others one by one. */
  private async commitInTurn(): Promise<Sendable[]> {
    const { policy, waiting } = this;
    const session = sessionOf(policy);
    const inserts = waiting.length > 1 && !waiting[0]?.loaded;
    const stale: Sendable[] = [];
    const sent: Sendable[] = [];
    try {
      if (inserts) await sendBatch(waiting, policy);
      for (const write of waiting) {
        this.culprit = write;
        (inserts || (await sendOne(write, policy)) ? sent : stale).push(write);
      }
    } catch (error) {
      if (error instanceof RefusedInBatch) await this.undo(waiting.slice(0, error.index));
      else this.markStored(sent);
      const cause = await this.blame(error, waiting);
      // One server undoes a single write that runs out of time. `mongos` just stops waiting for it.
      const mayGoOn =
        (inserts && !(error instanceof RefusedInBatch)) || isRouted(policy.view.model) === true;
      throw isUncertain(cause, mayGoOn) && !session?.inTransaction()
        ? unknownOutcome(cause)
        : cause;
    }
    this.culprit = undefined;
    if (!(await this.verify(sent, session))) {
      await this.undo(sent);
      throw outOfScope('');
    }
    const isShared = session?.inTransaction() === true;
    try {
      if (isShared) await afterWriteWithin(session, sent, policy);
    } catch (error) {
      // The transaction is the app's to end, and it may yet commit.
      await this.undo(sent);
      throw error;
    }
    this.markStored(sent, isShared);
    return stale;
  }

  /** Takes back writes that had no transaction of their own. Those that it cannot take back count as stored. */
  private async undo(writes: Sendable[]): Promise<void> {
    const session = sessionOf(this.policy);
    const { model } = this.policy.view;
    const paths = await shardPathsOf(model);
    const operations = writes.map(({ loaded, after, held }) => {
      const row = after?.row ?? loaded?.found.row;
      const filter = {
        ...(row && paths && identityFilter([row], paths, model)),
        _id: row && idOfRow(row),
      };
      const upsert = held.command.name === 'deleteOne';
      return loaded
        ? { replaceOne: { filter, replacement: loaded.stored.exact, upsert } }
        : { deleteOne: { filter } };
    });
    if (operations.length === 0) return;
    // It has a time of its own, since the call's may be what has run out.
    const maxTimeMS = Number(commandOptions(this.policy.options).maxTimeMS);
    await model.collection.bulkWrite(operations as never[], { session, maxTimeMS }).catch(() => {
      // A failure has already ended the app's own transaction.
      if (!session?.inTransaction()) this.markStored(writes);
    });
  }
}
