import type { PlainObject } from '../objects';
import type { Filter } from '../operators/filter';
import { lookupsIn } from '../plan/lookups';
import type { Plan } from '../plan/plan';
import { commandOptionsOf } from './commands';
import { compileFilters } from './filter';
import { Guard } from './guard';
import { Pending } from './lookups';
import type { AnyQuery } from './mongoose-internals';
import { describe, populateOptionsOf, unshownInPopulated, wantedOf } from './populate';
import { pathSetOf, projectionFor, type Wanted } from './projection';
import { sortOf, withTieBreaker } from './sort';
import { strip } from './strip';

export const RELEVANCE = { _relevance: { $meta: 'textScore' } } as const;

/** Settles the projection and the order of ties, which depend on what the app chains on. */
class ListFinisher extends Guard {
  readonly #plan: Plan;

  constructor(plan: Plan) {
    super(clausesOf(plan));
    this.#plan = plan;
  }

  get #wanted(): Wanted {
    const { selection, cursorKeys = [], policy } = this.#plan;
    const needed = cursorKeys.map(({ at }) => at.path);
    return selection ? wantedOf(selection, needed) : { view: policy.view, needed };
  }

  override finish(query: AnyQuery, options: PlainObject) {
    const { policy, ranking, selection, cursorKeys } = this.#plan;
    if (policy.alwaysHydrates) query.lean(false);
    // Mongoose cannot see a sealed `$near`, and would apply the schema's `defaultSort` over it.
    if (ranking && !query.getOptions().sort) delete options.sort;
    if (options.sort && !cursorKeys) {
      options.sort = withTieBreaker(
        options.sort,
        query.getFilter(),
        options.collation,
        policy.view,
      );
    }
    const { projection, surplus, borrowed } = projectionFor(
      this.#wanted,
      options.projection as PlainObject | undefined,
    );
    options.projection = projection;
    let unshown = surplus.with(pathSetOf(borrowed));
    if (selection) unshown = unshown.with(unshownInPopulated(selection));
    if (unshown.isEmpty) return undefined;
    return (result: unknown) => {
      strip(result, unshown);
      return result;
    };
  }

  /** For caches that key on a query's options. */
  toJSON(): unknown {
    return describe(this.#wanted);
  }
}

/** The clauses for `$and`: there, a condition that the app chains on joins them. */
export function clausesOf({ policy, where, hasLookups }: Plan): object[] {
  const { scope, limits, view } = policy;
  const filters = scope.length > 0 ? [...scope, ...where] : where;
  if (!hasLookups) return compileFilters(filters, view.model.base);
  const waits = (filter: Filter) => lookupsIn([filter]).length > 0;
  return [
    ...compileFilters(
      filters.filter((filter) => !waits(filter)),
      view.model.base,
    ),
    ...filters.filter(waits).map((filter) => new Pending(filter, limits)),
  ];
}

/** A Query with the plan's filter and command options, and nothing else. */
export function compileFilterQuery(plan: Plan, guard = new Guard(clausesOf(plan))): AnyQuery {
  const { view, options } = plan.policy;
  const query = guard.findIn(view.model);
  commandOptionsOf(options, query.getOptions());
  return query;
}

/** An unexecuted Query for a plan. */
export function compileQuery(plan: Plan): AnyQuery {
  const { policy, sort, ranking, paging, selection } = plan;
  const query = compileFilterQuery(plan, new ListFinisher(plan));
  // The setters would only check again what the plan has checked.
  const options: PlainObject = query.getOptions();
  if (sort.length > 0) options.sort = sortOf(sort);
  else if (ranking === 'relevance') options.sort = { ...RELEVANCE };
  if (paging.skip > 0) options.skip = paging.skip;
  options.limit = paging.perPage;
  if (policy.options.lean !== undefined) query.lean(policy.options.lean);
  if (selection?.populate.size) query.populate(populateOptionsOf(selection, policy));
  return query;
}
