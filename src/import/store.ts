/** The second phase: stores the accepted rows, a batch at a time, as any bulk write is stored. */

import { ApiQueryError, type ApiQueryIssue } from '../errors';
import type { WriteBatch } from '../execute/write/batch';
import { afterHooks } from '../execute/write/candidates';
import type { Loaded } from '../execute/write/load';
import type { Pending } from '../execute/write/pending';
import { changeRecords, write } from '../execute/write/run';
import { startChecked } from '../execute/write/saves';
import { outOfScope } from '../execute/write/scope';
import { hasLabel, sessionOf } from '../execute/write/transaction';
import { Pace } from '../util/pace';
import { batchesOf } from './batches';
import { faultsOfWrite, isRefusal } from './blame';
import type { RowWrite } from './bodies';
import { type Fault, MOST_ISSUES } from './issues';
import type { Import } from './job';
import type { RowChecks } from './row-checks';
import type { SheetRow } from './sheet';

/** These hooks run one after another inside a transaction, which the server ends after a minute. */
const ROWS_WITH_AFTER_WRITE = 100;

/** What an app's own error says is not for its clients. */
const UNEXPLAINED = 'the server failed to store this row';

/** The driver's errors, unless they have become refusals, are about the database and not the row. */
const isOutage = (error: unknown) =>
  error instanceof ApiQueryError
    ? error.status >= 500
    : /^Mongo(?!ose)|^MongooseServerSelection/.test(String((error as Error | undefined)?.name));

export class Storing {
  readonly counts = { created: 0, updated: 0, unchanged: 0 };
  private readonly pace = new Pace();
  /** The row that stopped the import, if it is known. */
  private stop: { faults: Fault[]; error: unknown } | undefined;
  /** The first row of the batch at hand. */
  private from = 0;

  constructor(private readonly state: Import) {}

  async run(): Promise<void> {
    const { job, sheet, reader, accepted } = this.state;
    let done = 0;
    try {
      for (const rows of batchesOf(sheet, job.policy.limits)) {
        this.from = rows[0]?.number ?? 0;
        await this.store(
          'update',
          rows.flatMap((row) => accepted.updateOf(row) ?? []),
        );
        await this.store(
          'create',
          rows.filter((row) => accepted.isCreate(row)).map((row) => reader.ofCreate(row)),
        );
        done += rows.length;
        await this.tellProgress(done);
        if (this.pace.isDue) await this.pace.turn();
      }
    } catch (error) {
      throw this.failureOf(error);
    }
  }

  /** A failure to show progress is no reason to leave a file half stored. */
  private async tellProgress(done: number): Promise<void> {
    const { job, sheet } = this.state;
    try {
      await job.onProgress?.({ phase: 'storing', done, total: sheet.rowCount });
    } catch (error) {
      job.report(error);
    }
  }

  private async store(operation: 'create' | 'update', writes: RowWrite[]): Promise<void> {
    if (writes.length === 0) return;
    const checks = await this.state.checksFor(operation);
    const size = checks.policy.options.writeHooks?.afterWrite ? ROWS_WITH_AFTER_WRITE : Infinity;
    for (let start = 0; start < writes.length; start += size)
      await this.storeTogether(operation, writes.slice(start, start + size), checks);
  }

  private async storeTogether(
    operation: 'create' | 'update',
    writes: RowWrite[],
    checks: RowChecks,
  ) {
    const started = new Map<Pending, RowWrite>();
    let current: WriteBatch | undefined;
    const onRefused = (pending: Pending, error: unknown) => {
      const { row } = started.get(pending) as RowWrite;
      started.delete(pending);
      // A failed command has ended the app's own transaction.
      const isFinal = isSent && sessionOf(checks.policy)?.inTransaction() === true;
      this.refuse(this.faultsOf(row, error), error, isFinal);
    };
    let isSent = false;
    const start = async (batch: WriteBatch, records: Loaded[], stale?: Pending[]) => {
      const due = stale?.map((pending) => started.get(pending) as RowWrite) ?? writes;
      [current, isSent] = [batch, false];
      await this.start(batch, due, records, checks, started);
      isSent = true;
    };
    const call = { ...checks.callFor(writes), onRefused };
    try {
      if (operation === 'create') await write(call, (batch) => start(batch, []), true);
      else
        await changeRecords(call, {}, (batch, records, _, stale) => start(batch, records, stale));
    } finally {
      // A `save` hook may end a save without a write.
      for (const { held } of current?.stored ?? [])
        this.counts[held ? (operation === 'create' ? 'created' : 'updated') : 'unchanged']++;
    }
  }

  /** Runs the `pre` hooks of each row. One that fails does not cost the others a second run. */
  private async start(
    batch: WriteBatch,
    writes: RowWrite[],
    records: Loaded[],
    checks: RowChecks,
    started: Map<Pending, RowWrite>,
  ): Promise<void> {
    const onError = ({ row }: RowWrite, error: unknown) => {
      this.refuse(this.faultsOf(row, error), error);
    };
    const known = this.state.accepted.take;
    const { ready, unchanged, faults } = await checks.run(writes, records, { known, onError });
    this.counts.unchanged += unchanged.length;
    if (faults.length > 0) this.refuse(faults);
    const all: Pending[] = [];
    for (const one of ready) {
      if (this.pace.isDue) await this.pace.turn();
      try {
        const starting = startChecked(one.record, {}, checks.policy);
        const pending = starting instanceof Promise ? await starting : starting;
        batch.add(pending);
        started.set(pending, one);
        all.push(pending);
      } catch (error) {
        onError(one, error);
      }
    }
    if (checks.policy.check.length === 0) return;
    const candidates = all.flatMap((pending) =>
      pending.held ? afterHooks(pending).map((one) => ({ ...one, pending })) : [],
    );
    for (const { pending } of await batch.scope.failing(candidates))
      await batch.refuse(pending, outOfScope(''));
  }

  private faultsOf(row: SheetRow, error: unknown): Fault[] {
    return isRefusal(error)
      ? faultsOfWrite(error, row, this.state.columns)
      : [{ row: row.number, code: 'invalid_value', header: '', expected: UNEXPLAINED }];
  }

  /** Skips some rows, or else stops the import at them. */
  private refuse(faults: Fault[], cause?: unknown, isFinal = false): void {
    const { job } = this.state;
    if (job.params.onError === 'skip' && !isFinal && !isOutage(cause)) {
      if (cause !== undefined && !isRefusal(cause)) job.report(cause);
      this.state.faults.add(faults);
      return;
    }
    const error: unknown = cause ?? new ApiQueryError(this.issuesOf(faults), 422);
    this.stop = { faults, error };
    throw error;
  }

  private issuesOf(faults: Fault[]): ApiQueryIssue[] {
    return faults.slice(0, MOST_ISSUES).map((fault) => this.state.faults.issueOf(fault));
  }

  /** Says how many rows were stored, and which one failed. */
  private failureOf(thrown: unknown): unknown {
    const { stop, from, counts } = this;
    const error = stop ? stop.error : thrown;
    const refusal = error instanceof ApiQueryError ? error : undefined;
    const { created, updated } = counts;
    const count = created + updated;
    const isRetried =
      hasLabel(error, 'TransientTransactionError') &&
      sessionOf(this.state.job.policy)?.inTransaction() === true;
    // The app's own transaction has been ended by such an error, and knows what to do with it.
    if (isRetried || (count === 0 && !refusal && (!stop || isOutage(error)))) return error;
    // A batch has counted only its own records.
    const issues = stop
      ? this.issuesOf(stop.faults)
      : (refusal?.issues.filter(({ code }) => code !== 'partial_write') ?? []);
    const isUnknown = issues.some(({ code }) => code === 'unknown_outcome');
    if (count > 0 || isUnknown) {
      const rows = `${isUnknown ? 'at least ' : ''}${count} row(s)`;
      issues.push({
        code: 'partial_write',
        param: '',
        message: `The import stopped after ${rows} had been stored: ${created} created and ${updated} updated.`,
        hint: `The rows before row ${from} are done.`,
        row: stop?.faults[0]?.row ?? from,
      });
    }
    const failure = Object.assign(new ApiQueryError(issues, refusal?.status ?? 500), { count });
    if (count === 0 && !isUnknown) failure.message += ' No row has been stored.';
    const cause: unknown = refusal ? refusal.cause : error;
    return Object.defineProperty(failure, 'cause', { value: cause, configurable: true });
  }
}
