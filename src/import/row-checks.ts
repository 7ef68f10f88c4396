/** Takes rows through the checks of any other write. Where that stops at a fault, this gives each row its own. */

import { failure } from '../errors';
import { isOneOf } from '../execute/record';
import { beforeHooks } from '../execute/write/candidates';
import type { Direct } from '../execute/write/direct';
import { NothingToChange } from '../execute/write/idle';
import type { Loaded } from '../execute/write/load';
import type { Checked } from '../execute/write/prepare';
import { NO_SUCH_RECORD, unseenReferences } from '../execute/write/references';
import type { WriteCall } from '../execute/write/run';
import { createChecker, updateChecker } from '../execute/write/saves';
import { type Candidate, ScopeTest } from '../execute/write/scope';
import { limitMessage } from '../limits';
import { seesSaves } from '../mongoose/save-code';
import type { Body } from '../plan/write/body';
import { idPathOf } from '../policy/id-path';
import type { Policy } from '../policy/policy';
import { managedPaths, WriteRules } from '../policy/write-rules';
import { toJson } from '../util/json';
import { cached } from '../util/objects';
import { Pace } from '../util/pace';
import { Hints } from '../util/suggest';
import type { Signal } from '../util/signals';
import { cellOf, columnFor, faultAt, faultsOfWrite, isRefusal } from './blame';
import type { BodyReader, RowWrite } from './bodies';
import { bodyOf, type Column } from './columns';
import type { Fault } from './issues';
import { completeCells } from './json-cells';

/** A row whose record has its changes and is valid. */
export interface Ready extends RowWrite {
  record: Checked | Direct;
}

/** What has become of some rows. */
export interface Verdicts {
  ready: Ready[];
  unchanged: RowWrite[];
  faults: Fault[];
}

const OUT_OF_SCOPE = {
  code: 'out_of_scope',
  expected: 'expected values that keep the record among those that you may write',
} as const;

const NO_SUCH_ID = {
  code: 'not_found',
  expected: 'expected the id of an existing record',
  hint: 'Leave the cell empty to create a record.',
} as const;

type Check = (body: Body, loaded: Loaded | undefined) => Direct | Promise<Checked>;

function checkOf(operation: 'create' | 'update', policy: Policy): Check {
  const { view, options } = policy;
  if (operation === 'create') {
    const check = createChecker(new WriteRules(view, options), policy);
    return (body) => check(body, '');
  }
  const isFixed = typeof options.writable !== 'function';
  const check = updateChecker(isFixed ? new WriteRules(view, options) : undefined, policy);
  return (body, loaded) => check(body, loaded as Loaded);
}

/** The rows of one operation, under that operation's rules. */
export class RowChecks {
  readonly policy: Policy;
  private readonly check: Check;
  /** For a row that is refused already, which an API's hooks must not see. */
  private readonly checkWithoutHooks: Check;
  private readonly hints = new Hints();
  private readonly setsId: boolean;
  private readonly stamped: Set<Column>;

  constructor(
    private readonly operation: 'create' | 'update',
    private readonly call: WriteCall,
    private readonly columns: readonly Column[],
    private readonly reader: BodyReader,
  ) {
    const policy = (this.policy = call.display.whole.plan.policy);
    const { view, options } = policy;
    this.check = checkOf(operation, policy);
    this.checkWithoutHooks = checkOf(operation, {
      ...policy,
      options: { ...options, writeHooks: undefined },
    });
    const rules = new WriteRules(
      view,
      operation === 'create' ? options : { ...options, writable: [] },
    );
    this.setsId = rules.isWritable(idPathOf(policy).keys);
    this.stamped = new Set(columns.filter(({ at }) => at && rules.stamped.covers(at.keys)));
  }

  /** The call for a write of some rows. For updates, it is about just their records. */
  callFor(writes: readonly RowWrite[]): WriteCall {
    const { call } = this;
    if (this.operation === 'create') return call;
    const { whole } = call.display;
    const where = [...whole.plan.where, isOneOf(writes.map(({ id }) => id))];
    // An id may have several records, under a collation or on shards.
    const limits = { ...this.policy.limits, bulk: 100 * writes.length };
    const plan = { ...whole.plan, where, policy: { ...this.policy, limits } };
    const jsonOf = (result: unknown) => call.display.jsonOf(result);
    return { ...call, display: { jsonOf, whole: { ...whole, plan } } };
  }

  /** `known` gives the record of a row that need not be checked again. */
  async run(
    writes: readonly RowWrite[],
    records: readonly Loaded[],
    more: {
      signal?: Signal | undefined;
      known?: (write: RowWrite, loaded: Loaded | undefined) => Ready['record'] | undefined;
      /** Takes the errors that are no refusals. By default they are thrown. */
      onError?: (write: RowWrite, error: unknown) => void;
    },
  ): Promise<Verdicts> {
    const verdicts: Verdicts = { ready: [], unchanged: [], faults: [] };
    const byId = new Map<string, Loaded[]>();
    for (const loaded of records) cached(byId, toJson(loaded.row._id), () => []).push(loaded);
    const fresh: Ready[] = [];
    const pace = new Pace();
    for (const write of writes) {
      if (pace.isDue) await pace.turn();
      more.signal?.throwIfAborted();
      const { row, id, given } = write;
      const [loaded, another] = id === undefined ? [] : (byId.get(toJson(id)) ?? []);
      if (id !== undefined && (!loaded || another)) {
        const expected = `expected ${another ? 'an id that only one record has' : 'a record that still exists, and that you may update'}`;
        verdicts.faults.push({ row: row.number, code: 'conflict', header: '', expected });
        continue;
      }
      try {
        const known = more.known?.(write, loaded);
        const checking = known ?? this.checkRow(write, loaded, verdicts.faults);
        const record = checking instanceof Promise ? await checking : checking;
        if (!record) continue;
        const ready = { row, id, given, record };
        verdicts.ready.push(ready);
        if (!known) fresh.push(ready);
      } catch (error) {
        if (error instanceof NothingToChange) verdicts.unchanged.push(write);
        else if (isRefusal(error)) verdicts.faults.push(...faultsOfWrite(error, row, this.columns));
        else if (more.onError) more.onError(write, error);
        else throw error;
      }
    }
    const faults = [...(await this.unseen(fresh)), ...(await this.outside(fresh))];
    const failed = new Set(faults.map(({ row }) => row));
    return {
      ready: verdicts.ready.filter(({ row }) => !failed.has(row.number)),
      unchanged: verdicts.unchanged,
      faults: [...verdicts.faults, ...faults],
    };
  }

  /** Gives nothing for a row whose cells have faults, which it adds to `found`. */
  private checkRow(write: RowWrite, loaded: Loaded | undefined, found: Fault[]) {
    const { row } = write;
    const { limits } = this.policy;
    const given = write.given.filter((column) => !this.stamped.has(column));
    const id = loaded || this.setsId ? undefined : given.find(({ kind }) => kind === 'id');
    // The row was meant as an update, so what a new record would lack is of no interest.
    if (id) return void found.push(faultAt(row, id, NO_SUCH_ID));
    const size = given.reduce((sum, column) => sum + Buffer.byteLength(cellOf(row, column)), 0);
    if (size > limits.bodyBytes)
      throw failure(
        413,
        'limit_exceeded',
        '',
        limitMessage(limits, 'bodyBytes').replace('body', 'row'),
      );
    const { values, faults } = this.reader.read({ row, id: write.id, given });
    if (loaded) completeCells(values, loaded);
    const body: Body = {
      value: bodyOf(values, loaded !== undefined),
      mode: 'merge',
      hints: this.hints,
      onlyIfChanged: true,
    };
    if (faults.length === 0) return this.check(body, loaded);
    return this.otherFaults(body, loaded, write, faults).then(
      (others) => void found.push(...faults, ...others),
    );
  }

  /** What the validators say of a refused row's other cells, so that its owner learns of all at once. */
  private async otherFaults(
    body: Body,
    loaded: Loaded | undefined,
    { row }: RowWrite,
    known: Fault[],
  ): Promise<Fault[]> {
    try {
      await this.checkWithoutHooks(body, loaded);
      return [];
    } catch (error) {
      // Any other error is from code of the app's that missed a refused value.
      if (!isRefusal(error)) return [];
      const isOther = (param: string) => {
        const column = columnFor(param, row, this.columns);
        const isRefused = ({ header }: Fault) => header === column?.header;
        // A path with no column may be one that `beforeWrite` would have filled in.
        return column ? !known.some(isRefused) : !this.policy.options.writeHooks?.beforeWrite;
      };
      const issues = error.issues.filter(({ param }) => isOther(param));
      return faultsOfWrite({ issues }, row, this.columns);
    }
  }

  private async unseen(all: Ready[]): Promise<Fault[]> {
    const rows = new Map(
      all.flatMap(({ record, row }) => record.references.map((one) => [one, row] as const)),
    );
    return (await unseenReferences([...rows.keys()], this.policy)).flatMap((reference) => {
      const row = rows.get(reference);
      const refusal = failure(422, 'invalid_value', reference.param, NO_SUCH_RECORD);
      return row ? faultsOfWrite(refusal, row, this.columns) : [];
    });
  }

  private async outside(all: Ready[]): Promise<Fault[]> {
    const { policy } = this;
    if (policy.check.length === 0) return [];
    const managed = managedPaths(policy.view.model.schema);
    const hasHooks = seesSaves(policy.view);
    const candidates = all.map((ready) => {
      const { values, isDue, prefix } = beforeHooks(ready.record);
      // With no hook to fill in the rest, what would fail at storing is known now.
      const isDueNow: Candidate['isDue'] = (paths, isScope) =>
        isDue(paths, isScope) ||
        (!hasHooks &&
          !paths?.some((path) => managed.includes(path)) &&
          (ready.id === undefined || !isScope || !paths));
      return { values, isDue: isDueNow, prefix, ready };
    });
    const scope = new ScopeTest(policy);
    return (await scope.failing(candidates)).map(({ ready: { row, given } }) => {
      // A cell is named only where no other can be the cause.
      const [only, another] = new Set(
        scope.paths.flatMap((path) => columnFor(path, row, given) ?? []),
      );
      return only && !another
        ? faultAt(row, only, OUT_OF_SCOPE)
        : { row: row.number, header: '', ...OUT_OF_SCOPE };
    });
  }
}
