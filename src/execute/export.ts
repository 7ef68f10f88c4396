import type { mongo } from 'mongoose';
import { failure } from '../errors';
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

/** Small enough that a batch is garbage before the collector would promote it. */
const BATCH = 200;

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
  private cursor: mongo.AbstractCursor<PlainObject> | undefined;
  /** The find behind the cursor. */
  private find: FindCommand | undefined;
  private taken = 0;

  constructor(
    private readonly plan: Plan,
    private readonly source: 'documents' | 'rows',
    private readonly bound: { max: number; param: string },
    private readonly encoder?: RowSetEncoder,
  ) {}

  /** The next batch; undefined at the end. The first comes even if it is empty. */
  async next(): Promise<unknown[] | undefined> {
    if (this.cursor && !(await this.cursor.hasNext())) {
      // Closing a connection closes its cursors, which then look finished.
      if (this.cursor.killed)
        throw new Error('apiQuery: the cursor of an export was closed early.');
      return undefined;
    }
    return this.source === 'documents' ? this.nextDocuments() : this.nextRows();
  }

  async close(): Promise<void> {
    // With the server gone there is no cursor left to close.
    await this.cursor?.close().catch(() => undefined);
  }

  /** Each batch has the hooks, hydration and populate of a page. */
  private async nextDocuments(): Promise<unknown[]> {
    const { plan } = this;
    const { model } = plan.policy.view;
    const limit = this.bound.max + 1;
    const ofBatch = this.cursor ? { ...plan, where: [] } : plan;
    const read = async (find: FindCommand) => {
      if (!this.cursor || !this.find) {
        this.checkBound((this.total = await runCount(model, find, limit)));
        this.find = withOptions(await withComputedKeys(plan, find), {
          sort: listingSort(plan, find),
          skip: 0,
          limit,
          batchSize: BATCH,
        });
        this.cursor = await startFind(model, this.find);
      }
      return { rows: toRows(await this.take(this.cursor), model, this.find) };
    };
    return (await readDocuments(ofBatch, read, this.encoder)).results;
  }

  private async nextRows(): Promise<unknown[]> {
    const { plan } = this;
    const { policy, grouping } = plan;
    if (!this.cursor) {
      const pipeline = await preparePipeline(plan);
      const limit = this.bound.max + 1;
      this.checkBound((this.total = await countRows(plan, pipeline, limit)));
      const stages = grouping ? await stagesOfGroups(policy, grouping, pipeline) : pipeline.ordered;
      this.cursor = await openPipeline(policy.view.model, pipeline.find, stages, {
        skip: 0,
        limit,
      });
      this.cursor.batchSize(BATCH);
    }
    const rows = await this.take(this.cursor);
    return rows.map((row) =>
      grouping ? groupRowOf(grouping, row, policy) : withoutHidden(row, plan),
    );
  }

  private async take(cursor: mongo.AbstractCursor<PlainObject>): Promise<PlainObject[]> {
    const batch = (await cursor.hasNext()) ? cursor.readBufferedDocuments() : [];
    // More may have been inserted since the count.
    this.checkBound((this.taken += batch.length));
    return batch;
  }

  private checkBound(amount: number): void {
    const { max, param } = this.bound;
    if (amount <= max) return;
    const hint = 'Narrow the filter, or ask for a page.';
    throw failure(400, 'limit_exceeded', param, `expected at most ${max} results to export`, hint);
  }
}
