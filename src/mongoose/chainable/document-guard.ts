import { commandOptions } from '../../compile/command-options';
import {
  projectionFor,
  type ProjectionRequest,
  toPathSet,
  toProjectionRequest,
} from '../../compile/projection';
import type { Selection } from '../../plan/selection';
import { referencePaths } from '../../policy/hidden';
import { PathSet } from '../../ir/path-set';
import type { Policy } from '../../policy/policy';
import type { AnyModel, PlainObject } from '../../util/objects';
import { runsOnInit } from '../app-code';
import { type AnyQuery } from '../compat';
import { extend, type QueryExtension } from './query-extension';
import { FilterGuard } from './filter-guard';
import { operationOf } from './command-gate';
import { LateSelection } from '../late-selection';
import { isSelected, type ResultRules } from '../result-filter';

/** The parts of Mongoose's populate options that are read here. */
export interface PopulateEntry {
  path: string;
  model?: string | AnyModel;
  connection?: AnyModel['db'];
  foreignField?: unknown;
}

/** The documents in the result of a find, or of a `findOneAnd…` that may wrap its own. */
export function documentsIn(query: AnyQuery, result: unknown): unknown {
  const { includeResultMetadata, rawResult } = query.getOptions() as PlainObject;
  const isWrapped =
    operationOf(query).includes('And') && Boolean(includeResultMetadata ?? rawResult);
  return isWrapped ? (result as PlainObject | null)?.value : result;
}

/** Equal requests share a projection, and Mongoose writes into the one that it gets. */
const copyOf = (projection: PlainObject | undefined) => projection && { ...projection };

/** Guards a query that returns documents: its filter, its projection and what it populates. */
export abstract class DocumentGuard implements QueryExtension {
  private readonly filter: FilterGuard;
  private readonly request: ProjectionRequest;
  private byHand: ReadonlySet<string> | undefined;
  private unshown: PathSet;
  private populated = PathSet.EMPTY;
  private late: LateSelection | undefined;

  constructor(
    clauses: readonly object[],
    protected readonly policy: Policy,
    protected readonly selection: Selection,
    /** Paths to fetch even if they are not to be shown. */
    needed: readonly string[],
  ) {
    this.filter = new FilterGuard(clauses);
    this.request = toProjectionRequest(selection, needed);
    this.unshown = selection.view.rules.hidden;
  }

  /** The same populates, made to read under the rules of the models that they reach. */
  protected abstract guardPopulates(entries: PopulateEntry[]): PopulateEntry[];

  abstract run(query: AnyQuery, exec: () => Promise<unknown>): Promise<unknown>;

  /** Puts a query under this guard. */
  attachTo(query: AnyQuery): AnyQuery {
    this.filter.addTo(query);
    return this.watch(query);
  }

  /** A helper may pass on the filter, so the clauses are added only at the start, if it has not. */
  adopt(query: AnyQuery): AnyQuery {
    delete commandOptions(this.policy.options, query.getOptions()).budget;
    return this.forClone().watch(query);
  }

  private watch(query: AnyQuery): AnyQuery {
    this.byHand = undefined;
    // A path may belong to a discriminator.
    for (const path of this.selection.populate.keys()) {
      query.populate({ path, strictPopulate: false });
    }
    return extend(query, this);
  }

  forClone(): this {
    return Object.assign(Object.create(Object.getPrototypeOf(this) as object) as this, this);
  }

  project(selected: PlainObject | undefined): PlainObject | undefined {
    return copyOf(projectionFor(this.request, selected).projection);
  }

  onPopulate(path: string, isByHand: boolean): void {
    const others = [...(this.byHand ?? [])].filter((other) => other !== path);
    this.byHand = new Set(isByHand ? [...others, path] : others);
  }

  isIntact(query: AnyQuery): boolean {
    return this.filter.isIntact(query);
  }

  beforeHooks(query: AnyQuery): void {
    this.filter.restore(query);
  }

  afterHooks(query: AnyQuery, options: PlainObject): void {
    this.filter.restore(query);
    if (!operationOf(query).startsWith('find')) return;
    if (this.policy.forbidsLean) query.lean(false);
    const { request } = this;
    const selected = options.projection as PlainObject | undefined;
    const compiled = projectionFor(request, selected);
    const projection = copyOf(compiled.projection);
    const readsWhole = !query.mongooseOptions().lean && runsOnInit(this.selection.view);
    this.late = readsWhole ? new LateSelection(this.selection, request, projection) : undefined;
    options.projection = this.late ? this.late.wholeProjection(selected) : projection;
    this.unshown = compiled.unshown;

    const settings = query.mongooseOptions() as { populate?: Record<string, PopulateEntry> };
    if (!settings.populate) return;
    const all = Object.values(settings.populate);
    const plain = all.filter(({ path }) => this.byHand?.has(path));
    const guarded = all.filter(
      (one) => !plain.includes(one) && isSelected(this.selection, one.path),
    );
    this.populated = toPathSet(guarded.map(({ path }) => path));
    const entries = [...plain, ...this.guardPopulates(guarded)];
    if (entries.length === 0) delete settings.populate;
    else settings.populate = Object.fromEntries(entries.map((one) => [one.path, one]));
  }

  /** Narrows the documents that were read whole, before `post` hooks and caches get them. */
  transform(query: AnyQuery, result: unknown): unknown {
    if (!this.late) return result;
    const { view } = this.selection;
    const { distanceField } = this.policy.options;
    const added = [...(this.byHand ?? [])].filter((path) => view.model.schema.virtualpath(path));
    if (distanceField && view === this.policy.view) added.push(distanceField);
    this.late.narrow(documentsIn(query, result), added);
    return result;
  }

  get resultRules(): ResultRules {
    const { selection, byHand } = this;
    const { view } = selection;
    let { unshown } = this;
    for (const path of byHand ?? []) unshown = unshown.withNothingUnder(path.split('.'));
    return {
      selection,
      unshown,
      references: referencePaths(view.schemaInfo).with(this.populated),
      byHand,
    };
  }
}
