/** Finds the rows that a unique index would refuse, before any is stored. */

import { commandOptions } from '../compile/command-options';
import { runFind } from '../execute/commands';
import { onPrimary } from '../execute/write/run';
import { topNameOf } from '../execute/write/update-command';
import { decodeRow } from '../ir/row';
import type { Policy } from '../policy/policy';
import { managedPaths } from '../policy/write-rules';
import { bsonTypeOf, cached, overlap, type PlainObject } from '../util/objects';
import { Pace } from '../util/pace';
import type { Column } from './columns';
import type { Fault } from './issues';
import { Keys } from './stored/keys';
import { halves, isTooLong } from './stored/look-up';
import { type UniqueIndex, uniqueIndexesOf } from './stored/unique-indexes';

/** A row that is about to be stored. */
export interface Candidate {
  number: number;
  cells?: readonly string[];
  /** The whole record as the write will leave it. */
  values: PlainObject;
  /** For an update: the record's `_id`. */
  id?: unknown;
  /** Whether `save` hooks have yet to run, and may fill in values. */
  isProvisional?: boolean;
  /** Tells a default from a value that a `validate` hook has given. */
  document?: { $isDefault(path: string): boolean } | undefined;
}

/** An index, and what the file has put in it so far. */
interface Ledger {
  index: UniqueIndex;
  keys: Keys;
  /** The row that has each entry. */
  rows: Map<string, number>;
  /** The file's columns for its paths. */
  columns: Column[];
  hasHiddenPath: boolean;
}

/** A row's entries in one index, by their keys. */
type Entries = Map<string, unknown[]>;

const keyOf = ({ keys }: Ledger, entry: unknown[]) =>
  keys.of(entry.length === 1 ? entry[0] : entry);

export class Duplicates {
  private ledgers: Ledger[] | undefined;
  private readonly ids = new Keys();
  /** The records that earlier rows update. Their stored entries no longer count: the rows' do. */
  private readonly updated = new Set<string | undefined>();

  constructor(
    private readonly columns: readonly Column[],
    private readonly policy: Policy,
  ) {}

  /** At most one fault for each row. A row with none takes its entries, so batches must come in the file's order. */
  async check(rows: readonly Candidate[]): Promise<Fault[]> {
    if (rows.length === 0) return [];
    const pace = new Pace();
    const checks = [];
    for (const ledger of (this.ledgers ??= await this.openLedgers())) {
      const entries: Entries[] = [];
      for (const row of rows) {
        if (pace.isDue) await pace.turn();
        entries.push(this.entriesOf(row, ledger));
      }
      checks.push({ ledger, entries, holders: await this.holdersOf(ledger, entries) });
    }
    const faults: Fault[] = [];
    for (const [at, row] of rows.entries()) {
      let fault: Fault | undefined;
      for (const { ledger, entries, holders } of checks)
        fault ??= this.conflictOf(row, ledger, entries[at] as Entries, holders);
      if (fault) {
        faults.push(fault);
        continue;
      }
      for (const { ledger, entries } of checks)
        for (const key of (entries[at] as Entries).keys()) ledger.rows.set(key, row.number);
      if (row.id !== undefined) this.updated.add(this.ids.of(row.id));
    }
    return faults;
  }

  private async openLedgers(): Promise<Ledger[]> {
    const stored = this.columns.filter(({ kind }) => kind !== 'shown');
    const { model } = this.policy.view;
    // Only the save gives a record its timestamps.
    const managed = managedPaths(model.schema);
    const indexes = (await uniqueIndexesOf(model)).filter(
      ({ paths }) => !paths.some((path) => managed.includes(path)),
    );
    return indexes.map((index) => ({
      index,
      keys: new Keys(index.collation),
      rows: new Map(),
      hasHiddenPath: index.paths.some((path) => !this.policy.view.locate(path)),
      columns: stored.filter(({ at }) => at && index.paths.some((path) => overlap(path, at.path))),
    }));
  }

  private entriesOf({ values, id, isProvisional, document }: Candidate, ledger: Ledger): Entries {
    const { index, columns, hasHiddenPath } = ledger;
    const entries: Entries = new Map();
    if (index.isOfId && id !== undefined) return entries;
    const isGenerated = index.isOfId && bsonTypeOf(values._id) === 'ObjectId';
    if (columns.length === 0 && isGenerated) return entries;
    // A default may only hold the place for what a `save` hook gives.
    if (
      columns.length === 0 &&
      isProvisional &&
      index.paths.some((path) => document?.$isDefault(path))
    )
      return entries;
    // A changed subdocument is known only by its visible values.
    const mayLack = isProvisional === true || index.isOfId || (id !== undefined && hasHiddenPath);
    for (const entry of index.entriesOf(values)) {
      if (mayLack && entry.includes(undefined)) continue;
      const key = keyOf(ledger, entry);
      if (key !== undefined) entries.set(key, entry);
    }
    return entries;
  }

  /** The id of the stored record that has each entry. An index knows no scope and no hooks, so neither does this. */
  private async holdersOf(ledger: Ledger, entries: Entries[]) {
    const wanted: Entries = new Map();
    for (const ofRow of entries) for (const [key, entry] of ofRow) wanted.set(key, entry);
    const holders = new Map<string | undefined, string | undefined>();
    for (const record of await this.fetch(ledger.index, [...wanted.values()]))
      for (const entry of ledger.index.entriesOfHeld(record))
        holders.set(keyOf(ledger, entry), this.ids.of(record._id));
    return holders;
  }

  private async fetch(index: UniqueIndex, entries: unknown[][]): Promise<PlainObject[]> {
    const { view, options } = onPrimary(this.policy);
    if (entries.length === 0) return [];
    if (isTooLong(entries, view.model)) {
      const found: PlainObject[][] = [];
      for (const half of halves(entries)) found.push(await this.fetch(index, half));
      return found.flat();
    }
    const limit = 2 * entries.length;
    const rows = await runFind(view.model, {
      filter: { $and: [{ $or: branchesFor(index.paths, entries) }, ...index.conditions] },
      options: {
        ...commandOptions(options),
        collation: index.collation,
        projection: Object.fromEntries(index.paths.map((path) => [topNameOf(path), 1])),
        limit,
        batchSize: limit + 1,
      },
    });
    return rows.map(decodeRow);
  }

  private conflictOf(
    row: Candidate,
    ledger: Ledger,
    entries: Entries,
    holders: Map<string | undefined, string | undefined>,
  ): Fault | undefined {
    for (const key of entries.keys()) {
      const earlier = ledger.rows.get(key) ?? row.number;
      if (earlier !== row.number)
        return this.faultOf(row, ledger, `that no other row has, but row ${earlier} has it`);
      const holder = holders.get(key);
      if (holder === undefined || this.updated.has(holder)) continue;
      if (row.id === undefined || holder !== this.ids.of(row.id))
        return this.faultOf(row, ledger, 'that no other record has');
    }
    return undefined;
  }

  /** Like the 409 of a write, it names only visible paths, and nothing of the other record. */
  private faultOf({ number, cells }: Candidate, { index, columns }: Ledger, rest: string): Fault {
    const column = columns.findLast((one) => cells?.[one.index]) ?? columns.at(-1);
    const others = column
      ? columns.filter((one) => one !== column).map(({ header }) => header)
      : index.paths.filter((path) => this.policy.view.locate(path));
    const names = others.length > 0 ? ` ${column ? 'with' : 'of'} ${others.join(' and ')}` : '';
    const what = column && names ? `a value, together${names},` : `a value${names}`;
    return {
      row: number,
      code: 'conflict',
      header: column?.header ?? '',
      value: column && cells?.[column.index],
      expected: `expected ${what} ${rest}`,
    };
  }
}

/** Entries that differ only in one path share a branch, as those of one tenant do. */
function branchesFor(paths: readonly string[], entries: unknown[][]): PlainObject[] {
  const keys = new Keys();
  const spread = (at: number) => new Set(entries.map((entry) => keys.of(entry[at]))).size;
  const spreads = paths.length > 1 ? paths.map((_, at) => spread(at)) : [1];
  const widest = spreads.indexOf(Math.max(...spreads));
  const groups = new Map<string | undefined, unknown[][]>();
  for (const entry of entries) {
    const shared = paths.length > 1 ? keys.of(entry.filter((_, at) => at !== widest)) : '';
    cached(groups, shared, () => []).push(entry);
  }
  return [...groups.values()].map((group) =>
    Object.fromEntries(
      paths.map((path, at) => {
        const values = (at === widest ? group : group.slice(0, 1)).map((one) => one[at] ?? null);
        return [path, { $in: values }];
      }),
    ),
  );
}
