/** Cuts a file into batches, and keeps between checking and storing as much as memory allows. */

import type { Loaded } from '../execute/write/load';
import type { Limits } from '../limits';
import type { Column } from './columns';
import type { RowWrite } from './bodies';
import type { Ready } from './row-checks';
import type { Sheet, SheetRow } from './sheet';

const MOST_ROWS = 1000;
const MOST_WEIGHT = 1_048_576;

/** A row's characters, and more for what makes a value or a subdocument of few of them. */
function weightOf({ cells }: SheetRow): number {
  let weight = 0;
  for (const cell of cells) {
    if (cell !== '') weight += 16 + cell.length;
    for (let at = cell.indexOf('{'); at >= 0; at = cell.indexOf('{', at + 1)) weight += 200;
  }
  return weight;
}

/** No batch has more rows than a bulk write, or more text than a body, unless it is a single row. */
export function* batchesOf(sheet: Sheet, { bulk, bodyBytes }: Limits): Iterable<SheetRow[]> {
  const [mostRows, mostWeight] = [Math.min(MOST_ROWS, bulk), Math.min(MOST_WEIGHT, bodyBytes)];
  let [batch, weight]: [SheetRow[], number] = [[], 0];
  for (const rows of sheet.batches(100))
    for (const row of rows) {
      const more = weightOf(row);
      if (batch.length > 0 && (batch.length >= mostRows || weight + more > mostWeight)) {
        yield batch;
        [batch, weight] = [[], 0];
      }
      batch.push(row);
      weight += more;
    }
  if (batch.length > 0) yield batch;
}

/** About this much of the heap goes to checked records. Those beyond it are built and checked again. */
const KEPT_BYTES = 80 * 1024 * 1024;

function bytesOf({ row, record }: Ready): number {
  const stored = record.loaded ? 4000 + 30 * record.loaded.found.row.bytes.length : 0;
  return stored + ('document' in record ? 3000 + 12 * weightOf(row) : 300 + 3 * weightOf(row));
}

/** The rows that have passed their checks, and are yet to be stored. */
export class Accepted {
  private readonly creates = new Set<number>();
  /** `given` holds positions among the columns. */
  private readonly updates = new Map<number, { id: unknown; given: Uint32Array }>();
  private readonly records = new Map<number, Ready['record']>();
  private readonly positions: Map<Column, number>;
  private bytes = 0;

  constructor(private readonly columns: readonly Column[]) {
    this.positions = new Map(columns.map((column, at) => [column, at]));
  }

  get counts(): { created: number; updated: number } {
    return { created: this.creates.size, updated: this.updates.size };
  }

  add(ready: Ready, willStore: boolean): void {
    const { row, id, given, record } = ready;
    if (id === undefined) this.creates.add(row.number);
    else {
      const positions = Uint32Array.from(given, (column) => this.positions.get(column) ?? 0);
      this.updates.set(row.number, { id, given: positions });
    }
    if (!willStore || this.bytes > KEPT_BYTES) return;
    this.bytes += bytesOf(ready);
    this.records.set(row.number, { ...record, changes: [], references: [] });
  }

  isCreate({ number }: SheetRow): boolean {
    return this.creates.has(number);
  }

  updateOf(row: SheetRow): RowWrite | undefined {
    const update = this.updates.get(row.number);
    if (!update) return undefined;
    const given = Array.from(update.given, (at) => this.columns[at] as Column);
    return { row, id: update.id, given };
  }

  /** A row's checked record, once only, and not if the stored one has changed since. */
  readonly take = ({ row }: RowWrite, loaded: Loaded | undefined) => {
    const record = this.records.get(row.number);
    this.records.delete(row.number);
    const then = record?.loaded?.found.row.bytes;
    return !loaded || then?.equals(loaded.found.row.bytes) ? record : undefined;
  };
}
