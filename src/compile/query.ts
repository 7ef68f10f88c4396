import type { PlainObject } from '../objects';
import type { Plan } from '../plan/plan';
import type { ApiQueryOptions } from '../policy/options';
import { clausesOf } from './filter';
import { acceptFinishers, FINISHER, Finisher, type AnyQuery } from './mongoose-internals';
import { pathSetOf, projectionFor } from './projection';
import { sortOf, withTieBreaker } from './sort';
import { strip } from './strip';

/** Settles the projection and the order of ties, which depend on what the app chains on. */
class ListFinisher extends Finisher {
  readonly #plan: Plan;

  constructor(plan: Plan) {
    super();
    this.#plan = plan;
  }

  finish(query: AnyQuery, options: PlainObject) {
    const { view } = this.#plan.policy;
    // Mongoose cannot see a sealed `$near`, and would apply the schema's `defaultSort` over it.
    if (this.#plan.ranking && !query.getOptions().sort) delete options.sort;
    if (options.sort) {
      options.sort = withTieBreaker(
        options.sort,
        query.getFilter(),
        options.collation,
        view.catalog,
      );
    }
    const { projection, surplus, borrowed } = projectionFor(
      { view },
      options.projection as PlainObject | undefined,
    );
    options.projection = projection;
    const unshown = surplus.with(pathSetOf(borrowed));
    if (unshown.isEmpty) return undefined;
    return (result: unknown) => {
      strip(result, unshown);
      return result;
    };
  }
}

/** Sets the options that go with every command. */
export function applyCommandOptions(query: AnyQuery, options: ApiQueryOptions): void {
  const { maxTimeMS = 10_000, collation, session, readPreference } = options;
  const target = query.getOptions();
  target.maxTimeMS = maxTimeMS;
  if (collation) query.collation(collation);
  if (session !== undefined) query.session(session);
  if (readPreference) target.readPreference = readPreference as string;
}

/** An unexecuted Query for a plan. */
export function compileQuery(plan: Plan): AnyQuery {
  const { policy, sort, paging } = plan;
  const { model } = policy.view;
  acceptFinishers(model);
  const query = model.find() as AnyQuery;
  const clauses = clausesOf(plan);
  if (clauses.length > 0) query.and(clauses);
  if (sort.length > 0) query.sort(sortOf(sort));
  if (paging.skip > 0) query.skip(paging.skip);
  query.limit(paging.perPage);
  applyCommandOptions(query, policy.options);
  if (policy.options.lean !== undefined) query.lean(policy.options.lean);
  query.getOptions()[FINISHER] = new ListFinisher(plan);
  return query;
}
