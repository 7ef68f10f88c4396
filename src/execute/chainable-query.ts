import { Budget } from '../ir/budget';
import { withOptions } from '../ir/find-command';
import { cursorPaths } from '../plan/cursor-keys';
import { withBudget } from '../policy/policy';
import { areClean } from '../mongoose/chainable/clean-rows';
import type { AnyQuery } from '../mongoose/compat';
import type { PlainObject } from '../util/objects';
import type { Plan } from '../plan/plan';
import { selectAll } from '../plan/selection';
import { commandOptions } from '../compile/command-options';
import { compileFilters } from '../compile/filter/query-clauses';
import { sortOptions, withTieBreaker } from '../compile/sort';
import {
  DocumentGuard,
  documentsIn,
  type PopulateEntry,
} from '../mongoose/chainable/document-guard';
import { distinctPathOf, operationOf, type FindExecutor } from '../mongoose/chainable/command-gate';
import { cacheKeyClauses, guardPopulates } from '../mongoose/populate';
import { ResultFilter } from '../mongoose/result-filter';
import { strip } from '../mongoose/strip';
import { sharedOptions } from './commands';
import { fetchList } from './list';
import { removeOutOfScope } from './populated-scope';
import { asRefusal } from './server-errors';
import { deferClause, isDeferred } from './subqueries';

/** Guards the Query of a request, from its filter to where its results leave. */
class ListGuard extends DocumentGuard {
  readonly read: FindExecutor = (find) =>
    fetchList(this.policy.view, withOptions(find, { budget: this.policy.options.budget }));

  constructor(private readonly plan: Plan) {
    const { policy, selection = selectAll(policy.view), cursorKeys } = plan;
    const needed = cursorPaths(cursorKeys);
    super(
      [...filterClauses(plan), ...cacheKeyClauses(selection, policy)],
      policy,
      selection,
      needed,
    );
  }

  override afterHooks(query: AnyQuery, options: PlainObject): void {
    super.afterHooks(query, options);
    const { policy, ranking, sort } = this.plan;
    // Mongoose cannot see a precast `$near`, and would apply the schema's `defaultSort` over it.
    if (ranking && !query.getOptions().sort) delete options.sort;
    if (options.sort && operationOf(query).startsWith('find')) {
      options.sort = withTieBreaker(options.sort, sort, query.getFilter(), policy.view);
    }
  }

  override transform(query: AnyQuery, result: unknown): unknown {
    if (operationOf(query) !== 'distinct') {
      this.conceal(query, super.transform(query, result));
      return result;
    }
    const keys = distinctPathOf(query).split('.');
    const { hidden } = this.policy.view.rules;
    // A position in an array must not lead around a hidden path.
    const below = hidden.belowAnyPosition(keys);
    strip(result, below);
    return below.isWhole ? [] : result;
  }

  async run(query: AnyQuery, exec: () => Promise<unknown>): Promise<unknown> {
    const { budget } = this.policy.options;
    budget?.signal?.throwIfAborted();
    budget?.restart();
    const result = await exec().catch((error: unknown) => {
      throw asRefusal(error, this.plan);
    });
    const exit = this.conceal(query, result);
    if (exit?.unchecked.size)
      await removeOutOfScope(exit, {
        ...sharedOptions(query.getOptions()),
        budget,
        collation: undefined,
      });
    return result;
  }

  mapStreamed(query: AnyQuery, document: unknown): unknown {
    this.conceal(query, document)?.depopulateUnchecked();
    return document;
  }

  protected guardPopulates(entries: PopulateEntry[]): PopulateEntry[] {
    return guardPopulates(entries, this.selection, this.policy);
  }

  private conceal(query: AnyQuery, result: unknown): ResultFilter | undefined {
    if (!operationOf(query).startsWith('find')) return undefined;
    const [documents, rules] = [documentsIn(query, result), this.resultRules];
    if (areClean(documents, rules)) return undefined;
    return new ResultFilter(this.policy).conceal(documents, rules);
  }
}

/** The clauses for `$and`: there, a condition that the app chains on joins them. */
export function filterClauses({ policy, where }: Plan): object[] {
  const { scope, view } = policy;
  const ready = [...scope, ...where.filter((filter) => !isDeferred(filter))];
  return [
    ...compileFilters(ready, view.model.base),
    ...where.filter(isDeferred).map((filter) => deferClause(filter, policy)),
  ];
}

/** An unexecuted Query for a plan. */
export function buildQuery(plan: Plan): AnyQuery {
  const policy = (plan.policy = withBudget(plan.policy, new Budget(plan.policy.options.signal)));
  const query = new ListGuard(plan).attachTo(policy.view.model.find());
  // The setters would only check again what the plan has checked.
  const options = commandOptions(policy.options, query.getOptions());
  sortOptions(plan, options);
  // The guard adds it to each command, since the app may read these options.
  delete options.budget;
  if (policy.options.lean !== undefined) query.lean(policy.options.lean);
  return query;
}
