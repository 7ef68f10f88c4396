import type { PlainObject } from '../objects';
import type { Plan } from '../plan/plan';
import { everything } from '../plan/selection';
import { commandOptionsOf, sharedOptions } from './commands';
import { DocumentGuard, type PopulateEntry } from './document-guard';
import { Exit } from './exit';
import { compileFilters } from './filter';
import { Guard } from './guard';
import { isPending, pendingClause } from './lookups';
import { distinctPathOf, interceptFind, isIntercepted, operationOf } from './mongoose-internals';
import type { Reader } from './mongoose-internals';
import { guardPopulates, remarksOn } from './populate';
import type { AnyQuery } from './query-extension';
import { asRefusal } from './server-errors';
import { sortObjectOf, withTieBreaker } from './sort';
import { belowAnyPosition, strip } from './strip';

export const RELEVANCE = { _relevance: { $meta: 'textScore' } } as const;

/** Guards the Query of a request, from its filter to where its results leave. */
class ListGuard extends DocumentGuard {
  constructor(
    private readonly plan: Plan,
    private readonly read: Reader | undefined,
  ) {
    const { policy, selection = everything(policy.view), cursorKeys = [] } = plan;
    const needed = cursorKeys.map(({ at }) => at.path);
    super([...clausesOf(plan), ...remarksOn(selection, policy)], policy, selection, needed);
  }

  override afterHooks(query: AnyQuery, options: PlainObject): void {
    super.afterHooks(query, options);
    const { policy, ranking, sort } = this.plan;
    // Mongoose cannot see a sealed `$near`, and would apply the schema's `defaultSort` over it.
    if (ranking && !query.getOptions().sort) delete options.sort;
    if (options.sort && operationOf(query).startsWith('find')) {
      options.sort = withTieBreaker(options.sort, sort, query.getFilter(), policy.view);
    }
  }

  transform(query: AnyQuery, result: unknown): unknown {
    if (operationOf(query) !== 'distinct') {
      this.conceal(query, result);
      return result;
    }
    const keys = distinctPathOf(query).split('.');
    const { hidden } = this.policy.view.rules;
    // A position in an array must not lead around a hidden path.
    const below = belowAnyPosition(hidden, keys);
    strip(result, below);
    return below.isWhole ? [] : result;
  }

  async run(query: AnyQuery, exec: () => Promise<unknown>): Promise<unknown> {
    if (this.read && operationOf(query) === 'find' && !isIntercepted(query)) {
      interceptFind(query, this.read);
    }
    const result = await exec().catch((error: unknown) => {
      throw asRefusal(error, this.plan);
    });
    const options = { ...sharedOptions(query.getOptions()), collation: undefined };
    await this.conceal(query, result).checkScopes(options);
    return result;
  }

  mapStreamed(query: AnyQuery, document: unknown): unknown {
    this.conceal(query, document).depopulateUnchecked();
    return document;
  }

  protected guardPopulates(entries: PopulateEntry[]): PopulateEntry[] {
    return guardPopulates(entries, this.selection, this.policy);
  }

  private conceal(query: AnyQuery, result: unknown): Exit {
    const exit = new Exit(this.policy);
    const operation = operationOf(query);
    if (!operation.startsWith('find')) return exit;
    const { includeResultMetadata, rawResult } = query.getOptions() as PlainObject;
    const isWrapped = operation.includes('And') && Boolean(includeResultMetadata ?? rawResult);
    return exit.conceal(isWrapped ? (result as PlainObject | null)?.value : result, this.exitRules);
  }
}

/** The clauses for `$and`: there, a condition that the app chains on joins them. */
export function clausesOf({ policy, where }: Plan): object[] {
  const { scope, limits, view } = policy;
  const ready = [...scope, ...where.filter((filter) => !isPending(filter))];
  return [
    ...compileFilters(ready, view.model.base),
    ...where.filter(isPending).map((filter) => pendingClause(filter, limits, view.model.base)),
  ];
}

/** A Query with the plan's filter and command options, and nothing else. */
export function compileFilterQuery(plan: Plan, guard = new Guard(clausesOf(plan))): AnyQuery {
  const { view, options } = plan.policy;
  const query = guard.findIn(view.model);
  commandOptionsOf(options, query.getOptions());
  return query;
}

/** An unexecuted Query for a plan. If it is run as a find, `read` fetches its documents. */
export function compileQuery(plan: Plan, read?: Reader): AnyQuery {
  const { policy, sort, ranking, paging } = plan;
  const query = compileFilterQuery(plan, new ListGuard(plan, read));
  // The setters would only check again what the plan has checked.
  const options: PlainObject = query.getOptions();
  if (sort.length > 0) options.sort = sortObjectOf(sort);
  else if (ranking === 'relevance') options.sort = { ...RELEVANCE };
  if (paging.skip > 0) options.skip = paging.skip;
  options.limit = paging.perPage;
  if (policy.options.lean !== undefined) query.lean(policy.options.lean);
  return query;
}
