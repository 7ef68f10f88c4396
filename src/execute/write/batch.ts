/** The writes of one request: stored together, and only then told to their `post` hooks. */

import { ApiQueryError } from '../../errors';
import type { RawRow } from '../../ir/row';
import type { Policy } from '../../policy/policy';
import { identityKey } from '../shards';
import { asWriteRefusal, partialWrite } from './failures';
import { afterStored, AfterWriteFailed } from './hooks';
import type { Loaded } from './load';
import { type Pending, refusalOf } from './pending';
import { NotStored, WriteQueue } from './queue';
import { ScopeTest } from './scope';
import { hasLabel } from './transaction';

/** Told of a record that failed by itself. Unless this throws, the others are stored without it. */
export type OnRefused = (write: Pending, error: unknown) => void;

export class WriteBatch {
  readonly scope: ScopeTest;
  private readonly queue: WriteQueue;
  private isAbandoned = false;

  constructor(
    private readonly policy: Policy,
    private readonly onRefused?: OnRefused,
  ) {
    this.scope = new ScopeTest(policy);
    this.queue = new WriteQueue(policy, this.scope, onRefused !== undefined);
  }

  add(write: Pending): void {
    this.queue.add(write);
  }

  /** In the order in which they were stored. */
  get stored(): Pending[] {
    return this.queue.stored;
  }

  /** Whether some write has yet to be stored. */
  get isOpen(): boolean {
    return this.queue.waiting.length > 0;
  }

  /** Leaves out the records that have a write already. On shards, a load by ids can give those too. */
  without(all: Loaded[]): Loaded[] {
    const paths = all[0]?.shardPaths;
    if (!paths) return all;
    const keyOf = (row: RawRow) => identityKey(row, paths, this.policy.view.model);
    const taken = new Set(
      [...this.queue.waiting, ...this.queue.stored].flatMap(({ loaded, after }) =>
        [loaded?.found.row, after?.row].flatMap((row) => (row ? keyOf(row) : [])),
      ),
    );
    return all.filter(({ found }) => !taken.has(keyOf(found.row)));
  }

  /** Tries once to store what is waiting. The writes whose records have changed are given up, and returned. */
  commit(): Promise<Pending[]> {
    return this.onRefused ? this.commitTheRest() : this.queue.commit();
  }

  /** Gives up one write, and tells `onRefused` of its error as the app's error middleware leaves it. */
  async refuse(write: Pending, error: unknown): Promise<void> {
    this.queue.culprit = write;
    this.queue.waiting = this.queue.waiting.filter((one) => one !== write);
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
    for (let size = this.queue.waiting.length; this.queue.waiting.length > 0;) {
      const later = this.queue.waiting.splice(size);
      this.queue.culprit = undefined;
      try {
        stale.push(...(await this.queue.commit()));
        if (this.isOpen) break;
        size *= 2;
      } catch (error) {
        const write = this.writeBehind(error);
        if (!write) throw error;
        await this.refuse(write, error);
        size = Math.ceil(size / 4);
      } finally {
        this.queue.waiting.push(...later);
      }
    }
    return stale;
  }

  /** The write behind a failure, unless any other would have failed as well. */
  private writeBehind(error: unknown): Pending | undefined {
    if (error instanceof AfterWriteFailed)
      return this.queue.waiting.find((write) => write === error.write);
    const isOfRecord = asWriteRefusal(error, this.policy, undefined, '') !== error;
    return isOfRecord ? this.queue.culprit : undefined;
  }

  /** Runs the `post` hooks of what is stored. Their failure changes nothing of that, so it is only reported. */
  async finish(report: (error: unknown) => void): Promise<void> {
    const { policy } = this;
    const { remove, writeHooks } = policy.options;
    // A save that had nothing to send is only as good as the rest of its write.
    const done = (writes: Pending[]) =>
      this.isAbandoned ? writes.filter(({ held, rules }) => held ?? !rules) : writes;
    if (writeHooks) await afterStored('afterWrite', done(this.queue.unshared), policy, report);
    const failures: unknown[] = [];
    for (const { held, rules } of this.queue.stored) {
      await held?.succeed().catch((error: unknown) => {
        // The app's own removal may have had more to do than its first write.
        if (remove && !rules) failures.push(error);
        else report(error);
      });
    }
    if (writeHooks) await afterStored('afterCommit', done(this.queue.stored), policy, report);
    if (failures.length > 0) throw asWriteRefusal(failures[0], policy, undefined, '');
  }

  /** Gives up what is waiting after a failure, and gives the error for the caller. */
  async abandon(failure: unknown): Promise<unknown> {
    const { policy } = this;
    const { culprit, waiting } = this.queue;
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
    this.queue.waiting = [];
    // The app's own transaction has been ended by this error, and knows what to do with it.
    const isWhole = this.queue.stored.length === 0 || hasLabel(error, 'TransientTransactionError');
    return isWhole ? thrown : partialWrite(thrown, this.queue.stored.length);
  }
}
