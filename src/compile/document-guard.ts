import type { AnyModel, PlainObject } from '../objects';
import type { Selection } from '../plan/selection';
import { referencePaths } from '../policy/hidden';
import { PathSet } from '../policy/path-set';
import type { Policy } from '../policy/policy';
import { isSelected, type ExitRules } from './exit';
import { Guard } from './guard';
import { operationOf } from './mongoose-internals';
import { pathSetOf, projectionFor, type Wanted } from './projection';
import type { AnyQuery } from './query-extension';

/** A selection, and the paths without which it could not be populated. */
export function wantedOf(selection: Selection, needed: readonly string[]): Wanted {
  const { view, include, exclude, populate } = selection;
  const virtuals = [...populate.values()].filter(({ at }) => at.field.kind === 'virtual');
  return {
    view,
    include,
    exclude,
    needed: [...needed, ...virtuals.map(({ localPath }) => localPath)],
  };
}

/** The parts of Mongoose's populate options that are read here. */
export interface PopulateEntry {
  path: string;
  model?: string | AnyModel;
  connection?: AnyModel['db'];
  foreignField?: unknown;
}

/** Guards a query that returns documents: its filter, its projection and what it populates. */
export abstract class DocumentGuard extends Guard {
  private byHand: ReadonlySet<string> | undefined;
  private borrowed = PathSet.EMPTY;
  private populated = PathSet.EMPTY;

  constructor(
    clauses: readonly object[],
    protected readonly policy: Policy,
    protected readonly selection: Selection,
    /** Paths to fetch even if they are not to be shown. */
    private readonly needed: readonly string[],
  ) {
    super(clauses);
  }

  /** The same populates, made to read under the rules of the models that they reach. */
  protected abstract guardPopulates(entries: PopulateEntry[]): PopulateEntry[];

  override attachTo(query: AnyQuery): AnyQuery {
    // A path may belong to a discriminator.
    for (const path of this.selection.populate.keys()) {
      query.populate({ path, strictPopulate: false });
    }
    return super.attachTo(query);
  }

  override forClone(): this {
    return Object.assign(Object.create(Object.getPrototypeOf(this) as object) as this, this);
  }

  project(selected: PlainObject | undefined): PlainObject | undefined {
    return projectionFor(wantedOf(this.selection, this.needed), selected).projection;
  }

  onPopulate(path: string, isByHand: boolean): void {
    const others = [...(this.byHand ?? [])].filter((other) => other !== path);
    this.byHand = new Set(isByHand ? [...others, path] : others);
  }

  override afterHooks(query: AnyQuery, options: PlainObject): void {
    super.afterHooks(query, options);
    if (!operationOf(query).startsWith('find')) return;
    if (this.policy.alwaysHydrates) query.lean(false);
    const { projection, borrowed } = projectionFor(
      wantedOf(this.selection, this.needed),
      options.projection as PlainObject | undefined,
    );
    options.projection = projection;
    this.borrowed = pathSetOf([...borrowed, ...this.selection.exclude]);

    const settings = query.mongooseOptions() as { populate?: Record<string, PopulateEntry> };
    if (!settings.populate) return;
    const all = Object.values(settings.populate);
    const plain = all.filter(({ path }) => this.byHand?.has(path));
    const guarded = all.filter(
      (one) => !plain.includes(one) && isSelected(this.selection, one.path),
    );
    this.populated = pathSetOf(guarded.map(({ path }) => path));
    const entries = [...plain, ...this.guardPopulates(guarded)];
    if (entries.length === 0) delete settings.populate;
    else settings.populate = Object.fromEntries(entries.map((one) => [one.path, one]));
  }

  protected get exitRules(): ExitRules {
    const { selection, byHand } = this;
    const { view } = selection;
    let unshown = view.rules.hidden.with(this.borrowed);
    for (const path of byHand ?? []) unshown = unshown.withNothingUnder(path.split('.'));
    return {
      selection,
      unshown,
      references: referencePaths(view.catalog).with(this.populated),
      byHand,
    };
  }
}
