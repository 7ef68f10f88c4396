/** The first phase: finds what each row would do, and every fault. It stores nothing. */

import { loadRecords } from '../execute/write/load';
import { seesSaves } from '../mongoose/save-code';
import { Pace } from '../util/pace';
import { batchesOf } from './batches';
import type { RowWrite } from './bodies';
import { Duplicates } from './duplicates';
import type { Fault } from './issues';
import type { Import } from './job';
import { Matcher } from './match';
import type { Ready } from './row-checks';
import type { SheetRow } from './sheet';
import { valuesAfter } from './stored/values-after';

class Checking {
  unchanged = 0;
  private readonly matcher: Matcher;
  private readonly duplicates: Duplicates;
  private readonly hasHooks: boolean;
  private readonly pace = new Pace();

  constructor(private readonly state: Import) {
    const { job, columns } = state;
    const update = async () => (await state.checksFor('update')).policy;
    this.matcher = new Matcher(columns, job.params, { read: job.policy, update });
    this.hasHooks = seesSaves(job.policy.view);
    this.duplicates = new Duplicates(columns, job.policy);
  }

  async checkBatch(rows: SheetRow[]): Promise<void> {
    const { job, reader, accepted, faults } = this.state;
    const writes = await this.writesOf(rows);
    await reader.resolve(writes);
    const ready = [
      ...(await this.check(
        'create',
        writes.filter(({ id }) => id === undefined),
      )),
      ...(await this.check(
        'update',
        writes.filter(({ id }) => id !== undefined),
      )),
    ].sort((a, b) => a.row.number - b.row.number);
    if (this.pace.isDue) await this.pace.turn();
    const repeated = await this.duplicates.check(
      ready.map(({ row, id, record }) => ({
        number: row.number,
        cells: row.cells,
        id,
        isProvisional: this.hasHooks,
        document: 'document' in record ? record.document : undefined,
        values: valuesAfter(record),
      })),
    );
    faults.add(repeated);
    const failed = new Set(repeated.map(({ row }) => row));
    const willStore = !job.params.dryRun && (faults.isEmpty || job.params.onError === 'skip');
    for (const one of ready) if (!failed.has(one.row.number)) accepted.add(one, willStore);
    if (this.pace.isDue) await this.pace.turn();
  }

  private async writesOf(all: SheetRow[]): Promise<RowWrite[]> {
    const { reader } = this.state;
    const faults = all.flatMap(({ number, fault }): Fault | [] =>
      fault === undefined
        ? []
        : { row: number, code: 'invalid_syntax', header: '', expected: fault },
    );
    const rows = all.filter(({ fault }) => fault === undefined);
    const matches = await this.matcher.find(rows);
    const writes: RowWrite[] = [];
    for (const [at, row] of rows.entries()) {
      if (this.pace.isDue) await this.pace.turn();
      const match = matches[at];
      if (match && 'code' in match) faults.push(match);
      else {
        const write = match ? reader.ofUpdate(row, match) : reader.ofCreate(row);
        if (match && write.given.length === 0) this.unchanged++;
        else writes.push(write);
      }
    }
    this.state.faults.add(faults);
    return writes;
  }

  private async check(operation: 'create' | 'update', writes: RowWrite[]): Promise<Ready[]> {
    if (writes.length === 0) return [];
    const { state } = this;
    const checks = await state.checksFor(operation);
    const { display } = checks.callFor(writes);
    const most = display.whole.plan.policy.limits.bulk + 1;
    const records = operation === 'update' ? await loadRecords(display, [], most) : [];
    const verdicts = await checks.run(writes, records, { signal: state.job.signal });
    this.unchanged += verdicts.unchanged.length;
    state.faults.add(verdicts.faults);
    return verdicts.ready;
  }
}

/** Fills `accepted` and `faults`, and gives the number of unchanged rows. */
export async function checkRows(state: Import): Promise<number> {
  const { job, sheet } = state;
  const checking = new Checking(state);
  let done = 0;
  for (const rows of batchesOf(sheet, job.policy.limits)) {
    job.signal?.throwIfAborted();
    await checking.checkBatch(rows);
    done += rows.length;
    await job.onProgress?.({ phase: 'checking', done, total: sheet.rowCount });
  }
  job.signal?.throwIfAborted();
  return checking.unchanged;
}
