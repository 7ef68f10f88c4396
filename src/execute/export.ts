import { setImmediate } from 'node:timers/promises';
import { failure } from '../errors';
import { ByteMeter } from '../ir/byte-meter';
import { deepCopy } from '../ir/precast-clause';
import { RawRow, type Row } from '../ir/row';
import { type FindCommand, withOptions } from '../ir/find-command';
import type { Plan } from '../plan/plan';
import type { AnyModel, PlainObject } from '../util/objects';
import { countRows, withoutHidden } from './aggregate';
import { openFind, openPipeline, runCount, toRows } from './commands';
import { withComputedKeys } from './computed-keys';
import { readDocuments } from './documents';
import type { RowSetEncoder } from './row-set';
import { groupRowOf, stagesOfGroups } from './groups';
import { listingSort } from './pagination/stored-page';
import { preparePipeline } from './pipeline';
import { BATCH_ROWS, FIRST_REPLY_ROWS, RowQueue } from './row-queue';

/** These bound what an export holds while its client stalls, unless one record is larger. */
const BATCH_BYTES = 1024 * 1024;
const POPULATED_BATCH_BYTES = 4 * BATCH_BYTES;

const NEEDS_DISK = 292;

/** Asks for the disk only once a sort needs it: Amazon DocumentDB refuses that option on a find. */
async function startFind(model: AnyModel, find: FindCommand) {
  const cursor = await openFind(model, find);
  try {
    await cursor.hasNext();
    return cursor;
  } catch (error) {
    if ((error as { code?: unknown }).code !== NEEDS_DISK) throw error;
    return openFind(model, withOptions(find, { allowDiskUse: true }));
  }
}

/** Every result of a plan, read in batches through one database cursor. */
export class Export {
  /** How many results there were at the start. Known after the first batch. */
  total = 0;
  private queue: RowQueue | undefined;
  private batchRows = BATCH_ROWS;

  constructor(
    private readonly plan: Plan,
    private readonly source: 'documents' | 'rows',
    private readonly bound: { max: number; param: string },
    private readonly encoder?: RowSetEncoder,
  ) {}

  /** The next batch; undefined at the end. The first comes even if it is empty. */
  async next(): Promise<unknown[] | undefined> {
    if (this.queue) {
      // Rows that are at hand would be written with no turn for other requests.
      await setImmediate();
      if (!(await this.queue.hasMore())) return undefined;
    }
    return this.source === 'documents' ? this.nextDocuments() : this.nextRows();
  }

  async close(): Promise<void> {
    await this.queue?.close();
  }

  private get batchBytes(): number {
    return Math.min(BATCH_BYTES, this.plan.policy.limits.responseBytes);
  }

  /** Each batch has the hooks, hydration and populate of a page. */
  private async nextDocuments(): Promise<unknown[]> {
    const { plan } = this;
    const meter = new ByteMeter(plan.policy.limits);
    let count = 0;
    const read = async (find: FindCommand) => {
      const rows = await this.peek((this.queue ??= await this.openDocuments(find)));
      count = rows.length;
      if (count > 1) meter.lowerLimit(POPULATED_BATCH_BYTES);
      // Mongoose changes decoded rows, and these may be needed again.
      return { rows: rows.map((row) => (row instanceof RawRow ? row : deepCopy(row))) };
    };
    try {
      const ofBatch = this.queue ? { ...plan, where: [] } : plan;
      const { results } = await readDocuments(ofBatch, read, this.encoder, meter);
      this.queue?.drop(count);
      if (meter.isHalfEmpty) this.batchRows = Math.min(this.batchRows * 2, BATCH_ROWS);
      return results;
    } catch (error) {
      if (!meter.isExceeded || count <= 1) throw error;
      // Only its partners show how large a batch is, so it is tried again with fewer rows.
      this.batchRows = Math.ceil(count / 4);
      return this.nextDocuments();
    }
  }

  private async openDocuments(given: FindCommand): Promise<RowQueue> {
    const { plan } = this;
    const { model } = plan.policy.view;
    const limit = this.bound.max + 1;
    this.checkBound((this.total = await runCount(model, given, limit)));
    const find = withOptions(await withComputedKeys(plan, given), {
      sort: listingSort(plan, given),
      skip: 0,
      limit,
      batchSize: FIRST_REPLY_ROWS,
    });
    const cursor = await startFind(model, find);
    return new RowQueue(cursor, (results) => toRows(results, model, find), this.batchBytes);
  }

  private async nextRows(): Promise<unknown[]> {
    const { plan } = this;
    const { policy, grouping } = plan;
    if (!this.queue) {
      const pipeline = await preparePipeline(plan);
      const limit = this.bound.max + 1;
      this.checkBound((this.total = await countRows(plan, pipeline, limit)));
      const stages = grouping ? await stagesOfGroups(policy, grouping, pipeline) : pipeline.ordered;
      const cursor = await openPipeline(policy.view.model, pipeline.find, stages, {
        skip: 0,
        limit,
      });
      this.queue = new RowQueue(
        cursor.batchSize(FIRST_REPLY_ROWS),
        (rows) => rows,
        this.batchBytes,
      );
    }
    const rows = (await this.peek(this.queue)) as PlainObject[];
    this.queue.drop(rows.length);
    return rows.map((row) =>
      grouping ? groupRowOf(grouping, row, policy) : withoutHidden(row, plan),
    );
  }

  private async peek(queue: RowQueue): Promise<Row[]> {
    const rows = await queue.peek(this.batchRows);
    // More may have been inserted since the count.
    this.checkBound(queue.received);
    return rows;
  }

  private checkBound(amount: number): void {
    const { max, param } = this.bound;
    if (amount <= max) return;
    const hint = 'Narrow the filter, or ask for a page.';
    throw failure(400, 'limit_exceeded', param, `expected at most ${max} results to export`, hint);
  }
}
