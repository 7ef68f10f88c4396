/** Decides which cells of a row say something, and reads those into a body. */

import { managedPaths } from '../policy/write-rules';
import type { Policy } from '../policy/policy';
import { PathSet } from '../ir/path-set';
import { isContainer } from '../plan/write/body';
import { isMarkedPartial } from '../serialize/csv-cells';
import { cached } from '../util/objects';
import { Pace } from '../util/pace';
import { cellOf, faultAt, faultsOfCell, isFilled, READ_ONLY } from './blame';
import { type Column, spellingsOf } from './columns';
import type { Fault } from './issues';
import type { Match } from './match';
import { Miss, ReferenceFinder } from './references';
import type { SheetRow } from './sheet';

/** What a row asks for. */
export interface RowWrite {
  row: SheetRow;
  /** The `_id` of the record that it updates. Undefined for a create. */
  id: unknown;
  /** The columns whose cells it writes. */
  given: readonly Column[];
}

const PARTIAL = {
  code: 'not_allowed',
  expected: 'expected this cell empty or as it was exported, since it holds only a part of a list',
  hint: 'Edit an export of the whole list. To replace the whole list with this cell, remove the spaces inside its outer brackets.',
} as const;

export class BodyReader {
  /** Those that the app or Mongoose fills in. A JSON body may repeat them too, to no effect. */
  private readonly automatic: Set<Column>;
  private readonly version: Column | undefined;
  private readonly finder: ReferenceFinder;
  /** What each cell of a reference has named. It still names that record once other rows are stored. */
  private readonly named = new Map<Column, Map<string, unknown>>();
  /** For the rows that were last resolved: the cells that name no record. */
  private readonly missed = new Map<Column, Map<string, Miss>>();

  constructor(
    private readonly columns: readonly Column[],
    policy: Policy,
  ) {
    const { schema } = policy.view.model;
    const managed = PathSet.of(managedPaths(schema).map((path) => path.split('.')));
    this.automatic = new Set(columns.filter(({ path }) => managed.covers(path.split('.'))));
    this.version = columns.find(({ path }) => path === schema.get('versionKey'));
    this.finder = new ReferenceFinder(policy);
  }

  /** What an export only shows is left out of a new record, so that a copied row can be one. */
  ofCreate(row: SheetRow): RowWrite {
    const given = this.columns.filter(
      (column) =>
        (column.kind !== 'shown' || column.unknown !== undefined) &&
        !this.automatic.has(column) &&
        isFilled(row, column),
    );
    return { row, id: undefined, given };
  }

  /** With no column, the row is unchanged. An old version refuses only a row that would change something. */
  ofUpdate(row: SheetRow, { id, isAsExported }: Match): RowWrite {
    const isNew = (column: Column) =>
      isFilled(row, column) && !isAsExported(column, cellOf(row, column));
    const given = this.columns.filter((column) => !this.automatic.has(column) && isNew(column));
    if (given.length > 0 && this.version && isNew(this.version)) given.push(this.version);
    return { row, id, given };
  }

  /** Looks up the references of some rows, one column at a time. */
  async resolve(writes: readonly RowWrite[]): Promise<void> {
    this.missed.clear();
    const pace = new Pace();
    for (const column of this.columns) {
      if (column.kind !== 'reference') continue;
      if (pace.isDue) await pace.turn();
      const named = cached(this.named, column, () => new Map<string, unknown>());
      const missed = cached(this.missed, column, () => new Map<string, Miss>());
      const asked = new Map<string, unknown[]>();
      for (const { row, given } of writes) {
        const cell = cellOf(row, column);
        if (named.has(cell) || asked.has(cell) || !given.includes(column)) continue;
        try {
          asked.set(cell, spellingsOf(column, cell));
        } catch (error) {
          for (const { code, expected, hint } of faultsOfCell(error, row, column))
            missed.set(cell, new Miss(code, expected, hint));
        }
      }
      const found = await this.finder.resolve(column, [...asked.values()]);
      for (const [at, cell] of [...asked.keys()].entries()) {
        const one = found[at];
        if (one instanceof Miss) missed.set(cell, one);
        else named.set(cell, one);
      }
    }
  }

  /** The values of a row's sound cells, and the faults of its others. */
  read({ row, id, given }: RowWrite): { values: [Column, unknown][]; faults: Fault[] } {
    const values: [Column, unknown][] = [];
    const faults: Fault[] = [];
    for (const column of given) {
      const cell = cellOf(row, column);
      if (column.unknown) {
        // Whether a value is quoted would tell a hidden path from a missing one.
        faults.push({ row: row.number, header: column.header, ...column.unknown });
      } else if (column.kind === 'shown') {
        faults.push(faultAt(row, column, { code: 'not_allowed', expected: READ_ONLY }));
      } else if (column.kind === 'reference') {
        const miss = this.missed.get(column)?.get(cell);
        if (miss) faults.push(faultAt(row, column, miss));
        else values.push([column, this.named.get(column)?.get(cell)]);
      } else {
        try {
          const value = column.read(cell);
          if (id !== undefined && isContainer(value) && isMarkedPartial(cell))
            faults.push(faultAt(row, column, PARTIAL));
          else values.push([column, value]);
        } catch (error) {
          faults.push(...faultsOfCell(error, row, column));
        }
      }
    }
    return { values, faults };
  }
}
