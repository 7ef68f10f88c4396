import type { mongo } from 'mongoose';
import type { Row } from '../ir/row';
import { sizeOfRow } from '../ir/row-size';
import { setNextBatchSize } from '../mongoose/internals';
import type { PlainObject } from '../util/objects';

/** Small enough that a batch is garbage before the collector would promote it. */
export const BATCH_ROWS = 200;

/** Nothing is known of the rows' size until one has come. */
export const FIRST_REPLY_ROWS = 1;

/** Hands out the rows of a cursor in batches, and asks the server for little more than one of those. */
export class RowQueue {
  /** How many rows the server has given. */
  received = 0;
  private readonly waiting: { row: Row; size: number }[] = [];
  private waitingBytes = 0;
  private usualSize = 0;

  constructor(
    private readonly cursor: mongo.AbstractCursor<PlainObject>,
    private readonly toRows: (results: PlainObject[]) => Row[],
    private readonly batchBytes: number,
  ) {}

  /** The next rows, which stay until they are dropped. A row that is too large comes alone. */
  async peek(most: number): Promise<Row[]> {
    while (this.waiting.length < most && this.waitingBytes < this.batchBytes / 2)
      if (!(await this.receive())) break;
    const rows: Row[] = [];
    let bytes = 0;
    for (const { row, size } of this.waiting) {
      bytes += size;
      if (rows.length === most || (rows.length > 0 && bytes > this.batchBytes)) break;
      rows.push(row);
    }
    return rows;
  }

  drop(count: number): void {
    for (const { size } of this.waiting.splice(0, count)) this.waitingBytes -= size;
  }

  async hasMore(): Promise<boolean> {
    return this.waiting.length > 0 || this.receive();
  }

  async close(): Promise<void> {
    // With the server gone there is no cursor left to close.
    await this.cursor.close().catch(() => undefined);
  }

  private async receive(): Promise<boolean> {
    const { cursor, waiting, waitingBytes } = this;
    if (this.received > 0) {
      const fitting = Math.floor((this.batchBytes - waitingBytes) / this.usualSize);
      setNextBatchSize(cursor, Math.max(Math.min(fitting, BATCH_ROWS - waiting.length), 1));
    }
    if (!(await cursor.hasNext())) {
      // Closing a connection closes its cursors, which then look finished.
      if (cursor.killed) throw new Error('apiQuery: the cursor of an export was closed early.');
      return false;
    }
    const rows = this.toRows(cursor.readBufferedDocuments());
    for (const row of rows) {
      const size = sizeOfRow(row);
      waiting.push({ row, size });
      this.waitingBytes += size;
    }
    this.received += rows.length;
    this.usualSize = (this.waitingBytes - waitingBytes) / rows.length;
    return true;
  }
}
