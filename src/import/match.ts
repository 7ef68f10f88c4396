/** Finds the stored record that each row stands for. */

import { isDeepStrictEqual } from 'node:util';
import { commandOptions } from '../compile/command-options';
import { compileClause } from '../compile/filter/clauses';
import { Issues, quote, refuse } from '../errors';
import { runFind } from '../execute/commands';
import { type Found, idOfRow, isOneOf } from '../execute/record';
import { findPartners } from '../execute/subqueries';
import { onPrimary } from '../execute/write/run';
import { withOptions } from '../ir/find-command';
import { refuseFiltering } from '../plan/filter/clause-context';
import { isListed, isVisibleLeaf, locateVisible } from '../plan/paths';
import { idPathOf } from '../policy/id-path';
import type { Policy } from '../policy/policy';
import { managedPaths } from '../policy/write-rules';
import { cellOf, faultAt, isFilled } from './blame';
import { type Column, spellingsOf } from './columns';
import type { Fault } from './issues';
import type { ImportParams } from './plan';
import type { SheetRow } from './sheet';
import { type CellTest, ExportView, populatedInCells } from './stored/exported';
import { Keys } from './stored/keys';
import { holdsOneValue, LookUp } from './stored/look-up';
import { Miss, orMiss } from './stored/refusals';

/** The record that a row updates. */
export interface Match {
  id: unknown;
  /** Whether a cell says nothing new: it is as the caller's export has it, or it found the record. */
  isAsExported: CellTest;
}

export interface MatchPolicies {
  /** Which records the caller can get, and what it is shown of them. */
  read: Policy;
  /** Asked for only once a row would change its record. */
  update(): Promise<Policy>;
}

/** A column whose cells name records. */
interface KeyColumn {
  column: Column;
  lookUp: LookUp;
  /** The first row with each value that no record has. */
  newValues: Map<string | undefined, number>;
}

/** What is known of a row so far. */
interface Search {
  row: SheetRow;
  fault?: Fault;
  match?: Match & { by: Column; tests: CellTest[] };
  /** The keys that found nothing. */
  unknown: [KeyColumn, string | undefined][];
}

const SEVERAL = new Miss('conflict', 'expected a value that only one record has, but several do');

const NOT_UPDATABLE = new Miss('not_allowed', 'expected a record that you may update');

const repeats = (row: number) =>
  new Miss('conflict', `expected one row for each record, but row ${row} is for the same one`);

const disagrees = ({ header }: Column) =>
  new Miss(
    'conflict',
    `expected the same record as the column ${quote(header)} names`,
    'Leave one of the two cells empty.',
  );

/** The column that `match` names, by its path or by its header. */
function columnToMatch(text: string, columns: readonly Column[], { view, limits }: Policy): Column {
  const named = view.locate(text)
    ? undefined
    : columns.find(({ header }) => header.trim().toLowerCase() === text.toLowerCase());
  if (named?.kind === 'id') return named;
  const at = locateVisible(view, named?.path ?? text, limits);
  if (!holdsOneValue(at) || !isVisibleLeaf(view, at))
    refuse('not_allowed', `expected a path with one value of the record's own, got ${quote(text)}`);
  const column = columns.find(({ kind, at: own }) => kind !== 'reference' && own?.path === at.path);
  if (column?.kind !== 'id' && !isListed(view.rules.filterable, at)) refuseFiltering(at);
  return (
    column ??
    refuse('invalid_value', `expected a path that the file has a column for, got ${quote(text)}`)
  );
}

export class Matcher {
  private readonly keys: KeyColumn[];
  private readonly ids = new Keys();
  /** The first row for each record. */
  private readonly rowsById = new Map<string | undefined, number>();
  private view: ExportView | undefined;
  private byId: LookUp | undefined;

  /** Throws a 400 for a `match` that cannot be used. */
  constructor(
    private readonly columns: readonly Column[],
    { match }: Pick<ImportParams, 'match'>,
    private readonly policies: MatchPolicies,
  ) {
    const policy = policies.read;
    const issues = new Issues();
    const named = match && issues.attempt('match', () => columnToMatch(match, columns, policy));
    issues.throwIfAny();
    const all = new Set([
      ...columns.filter(({ kind }) => kind === 'id'),
      ...(named ? [named] : []),
    ]);
    this.keys = [...all].map((column) => ({
      column,
      lookUp: new LookUp(policy, column.at ?? idPathOf(policy)),
      newValues: new Map(),
    }));
  }

  /** Undefined for a row that is a create. Batches must come in the file's order, and may come again. */
  async find(rows: readonly SheetRow[]): Promise<(Match | Fault | undefined)[]> {
    if (this.keys.length === 0) return rows.map(() => undefined);
    const searches = rows.map((row): Search => ({ row, unknown: [] }));
    for (const key of this.keys) await this.search(key, searches);
    for (const search of searches) if (!search.fault) this.claim(search);
    const matched = searches.filter(({ match, fault }) => match && !fault);
    await this.addPopulatedExport(matched);
    await this.checkUpdatable(matched);
    return searches.map(({ fault, match }) => fault ?? match);
  }

  private async search(key: KeyColumn, searches: Search[]): Promise<void> {
    const { column, lookUp } = key;
    const asked: [Search, unknown[]][] = [];
    for (const search of searches) {
      const { row, match, fault } = search;
      const cell = cellOf(row, column);
      if (fault || !isFilled(row, column) || match?.isAsExported(column, cell)) continue;
      const values = orMiss(() =>
        spellingsOf(column, cell).flatMap((one) => lookUp.storedFormsOf(one)),
      );
      if (values instanceof Miss) search.fault = faultAt(row, column, values);
      else asked.push([search, values]);
    }
    if (asked.length === 0) return;
    const view = (this.view ??= new ExportView(this.policies.read, this.columns));
    const holding = await lookUp.find(
      view.reading,
      asked.map(([, values]) => values),
    );
    for (const [at, [search, values]] of asked.entries()) {
      const { row, match } = search;
      const found = holding[at];
      if (found === 'several') search.fault = faultAt(row, column, SEVERAL);
      else if (!found) search.unknown.push([key, lookUp.keyOf(values.at(-1))]);
      else if (!match) search.match = this.matchOf(found, column, view);
      else if (this.ids.of(idOfRow(found.row)) !== this.ids.of(match.id))
        search.fault = faultAt(row, column, disagrees(match.by));
    }
  }

  private matchOf(found: Found, by: Column, view: ExportView): Search['match'] & object {
    const tests = [view.testOf(found)];
    return {
      id: idOfRow(found.row),
      by,
      tests,
      isAsExported: (column, cell) => tests.some((test) => test(column, cell)),
    };
  }

  /** A row's keys must agree, and no earlier row may be for its record, be that stored or new. */
  private claim(search: Search): void {
    const { row, match, unknown } = search;
    const earlierIn = (rows: Map<string | undefined, number>, key: string | undefined) => {
      const first = rows.get(key) ?? row.number;
      if (key !== undefined) rows.set(key, first);
      return first === row.number ? undefined : first;
    };
    for (const [{ column, newValues }, key] of unknown) {
      const earlier = match ? undefined : earlierIn(newValues, key);
      if (match) search.fault ??= faultAt(row, column, disagrees(match.by));
      else if (earlier) search.fault ??= faultAt(row, column, repeats(earlier));
    }
    if (!match || search.fault) return;
    const earlier = earlierIn(this.rowsById, this.ids.of(match.id));
    if (earlier) search.fault = faultAt(row, match.by, repeats(earlier));
    // Each key has named this record, however it is spelt.
    match.tests.unshift((column) => this.keys.some((key) => key.column === column));
  }

  /** Reads the records once more, where `populate` may have shaped cells of JSON. */
  private async addPopulatedExport(matched: Search[]): Promise<void> {
    const { read } = this.policies;
    const rows = matched.map(({ row }) => row);
    const paths = rows.length > 0 ? populatedInCells(rows, this.columns, read) : [];
    const at = read.view.schemaInfo.locate('_id');
    if (paths.length === 0 || !at) return;
    const view = new ExportView(read, this.columns, paths);
    const holding = await (this.byId ??= new LookUp(read, at)).find(
      view.reading,
      matched.map(({ match }) => [match?.id]),
    );
    for (const [position, found] of holding.entries())
      if (typeof found === 'object') matched[position]?.match?.tests.push(view.testOf(found));
  }

  /** A row that is just as it was exported is no update, so it needs no right to one. */
  private async checkUpdatable(matched: Search[]): Promise<void> {
    const managed = managedPaths(this.policies.read.view.model.schema);
    const columns = this.columns.filter(({ path }) => !managed.includes(path));
    const changed = matched.filter(({ row, match }) =>
      columns.some((one) => isFilled(row, one) && !match?.isAsExported(one, cellOf(row, one))),
    );
    if (changed.length === 0) return;
    const { view, scope, options } = onPrimary(await this.policies.update());
    const known = this.policies.read.scope.map((one) => compileClause(one));
    const isKnown = (clause: unknown) => known.some((one) => isDeepStrictEqual(one, clause));
    if (scope.every((one) => isKnown(compileClause(one)))) return;
    const ids = changed.map(({ match }) => match?.id);
    const find = await findPartners(view.model, [...scope, isOneOf(ids)], commandOptions(options));
    const window = { sort: undefined, skip: 0, limit: 0, batchSize: ids.length + 1 };
    const rows = await runFind(
      view.model,
      withOptions(find, { ...window, projection: { _id: 1 } }),
    );
    const updatable = new Set(rows.map((row) => this.ids.of(idOfRow(row))));
    for (const search of changed) {
      const { row, match } = search;
      if (match && !updatable.has(this.ids.of(match.id)))
        search.fault = faultAt(row, match.by, NOT_UPDATABLE);
    }
  }
}
