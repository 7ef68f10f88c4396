/** The writes of one request: stored together, and only then told to their `post` hooks. */

import type { ClientSession } from 'mongoose';
import { commandOptions } from '../../compile/command-options';
import { ApiQueryError } from '../../errors';
import type { RawRow } from '../../ir/row';
import type { Policy } from '../../policy/policy';
import { idOfRow } from '../record';
import { identityFilter, identityKey, isRouted, shardPathsOf } from '../shards';
import { asWriteRefusal, isUncertain, partialWrite, unknownOutcome } from './failures';
import { afterStored, AfterWriteFailed, afterWriteWithin } from './hooks';
import type { Loaded } from './load';
import { type Pending, refusalOf } from './pending';
import { outOfScope, ScopeTest } from './scope';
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
class NotStored extends Error {}

/** Ends a transaction in which some record no longer met its condition. */
class StaleRecord extends Error {}

const WRITE_CONFLICT = 112;

const isTransient = (error: unknown): boolean =>
  (error instanceof AfterWriteFailed && isTransient(error.cause)) ||
  hasLabel(error, 'TransientTransactionError') ||
  (error instanceof RefusedInBatch && (error.cause as { code?: number }).code === WRITE_CONFLICT);

/** Told of a record that failed by itself. Unless this throws, the others are stored without it. */
export type OnRefused = (write: Pending, error: unknown) => void;

export class WriteBatch {
  readonly scope: ScopeTest;
  /** In the order in which they were stored. */
  readonly stored: Pending[] = [];
  private waiting: Sendable[] = [];
  /** The write that the server refused, if it is known. */
  private culprit: Pending | undefined;
  /** The stored writes that had no transaction for their `afterWrite` to share. */
  private readonly unshared: Pending[] = [];
  private isAbandoned = false;

  constructor(
    private readonly policy: Policy,
    private readonly onRefused?: OnRefused,
  ) {
    this.scope = new ScopeTest(policy);
  }

  add(write: Pending): void {
    if (write.held) this.waiting.push(write as Sendable);
    else {
      this.stored.push(write);
      this.unshared.push(write);
    }
  }

  /** Whether some write has yet to be stored. */
  get isOpen(): boolean {
    return this.waiting.length > 0;
  }

  /** Leaves out the records that have a write already. On shards, a load by ids can give those too. */
  without(all: Loaded[]): Loaded[] {
    const paths = all[0]?.shardPaths;
    if (!paths) return all;
    const keyOf = (row: RawRow) => identityKey(row, paths, this.policy.view.model);
    const taken = new Set(
      [...this.waiting, ...this.stored].flatMap(({ loaded, after }) =>
        [loaded?.found.row, after?.row].flatMap((row) => (row ? keyOf(row) : [])),
      ),
    );
    return all.filter(({ found }) => !taken.has(keyOf(found.row)));
  }

  /** Tries once to store what is waiting. The writes whose records have changed are given up, and returned. */
  commit(): Promise<Pending[]> {
    return this.onRefused ? this.commitTheRest() : this.commitAll();
  }

  /** Gives up one write, and tells `onRefused` of its error as the app's error middleware leaves it. */
  async refuse(write: Pending, error: unknown): Promise<void> {
    this.culprit = write;
    this.waiting = this.waiting.filter((one) => one !== write);
    if (error instanceof AfterWriteFailed) {
      await write.held?.fail(new NotStored(error.message, { cause: error.cause }));
      this.onRefused?.(write, error.cause);
      return;
    }
    const left = await write.held?.fail(error);
    const isOurs = error instanceof ApiQueryError;
    this.onRefused?.(write, isOurs ? error : await refusalOf(left, write, this.policy));
  }

  /** Goes on after a refusal. It then sends fewer at a time, or many refusals would cost their square. */
  private async commitTheRest(): Promise<Pending[]> {
    const stale: Pending[] = [];
    for (let size = this.waiting.length; this.waiting.length > 0;) {
      const later = this.waiting.splice(size);
      this.culprit = undefined;
      try {
        stale.push(...(await this.commitAll()));
        if (this.isOpen) break;
        size *= 2;
      } catch (error) {
        const write = this.writeBehind(error);
        if (!write) throw error;
        await this.refuse(write, error);
        size = Math.ceil(size / 4);
      } finally {
        this.waiting.push(...later);
      }
    }
    return stale;
  }

  /** The write behind a failure, unless any other would have failed as well. */
  private writeBehind(error: unknown): Pending | undefined {
    if (error instanceof AfterWriteFailed)
      return this.waiting.find((write) => write === error.write);
    const isOfRecord = asWriteRefusal(error, this.policy, undefined, '') !== error;
    return isOfRecord ? this.culprit : undefined;
  }

  private async commitAll(): Promise<Pending[]> {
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

  /** Runs the `post` hooks of what is stored. Their failure changes nothing of that, so it is only reported. */
  async finish(report: (error: unknown) => void): Promise<void> {
    const { policy } = this;
    const { remove, writeHooks } = policy.options;
    // A save that had nothing to send is only as good as the rest of its write.
    const done = (writes: Pending[]) =>
      this.isAbandoned ? writes.filter(({ held, rules }) => held ?? !rules) : writes;
    if (writeHooks) await afterStored('afterWrite', done(this.unshared), policy, report);
    const failures: unknown[] = [];
    for (const { held, rules } of this.stored) {
      await held?.succeed().catch((error: unknown) => {
        // The app's own removal may have had more to do than its first write.
        if (remove && !rules) failures.push(error);
        else report(error);
      });
    }
    if (writeHooks) await afterStored('afterCommit', done(this.stored), policy, report);
    if (failures.length > 0) throw asWriteRefusal(failures[0], policy, undefined, '');
  }

  /** Gives up what is waiting after a failure, and gives the error for the caller. */
  async abandon(failure: unknown): Promise<unknown> {
    const { policy, culprit, waiting } = this;
    this.isAbandoned = true;
    const isOfHook = failure instanceof AfterWriteFailed;
    const error = isOfHook ? failure.cause : failure;
    const reason = isOfHook ? failure.message : 'Another record of this write failed.';
    const cause = error instanceof ApiQueryError && error.status === 503 ? error.cause : error;
    let thrown = error;
    for (const write of waiting) {
      const isCause = !isOfHook && (culprit ? write === culprit : waiting.length === 1);
      const left = await write.held.fail(isCause ? cause : new NotStored(reason, { cause }));
      if (isCause && !(error instanceof ApiQueryError))
        thrown = await refusalOf(left, write, policy);
    }
    this.waiting = [];
    // The app's own transaction has been ended by this error, and knows what to do with it.
    const isWhole = this.stored.length === 0 || hasLabel(error, 'TransientTransactionError');
    return isWhole ? thrown : partialWrite(thrown, this.stored.length);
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
      this.onRefused !== undefined &&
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
