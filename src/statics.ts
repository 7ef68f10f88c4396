import { compileSort } from './compile/sort';
import { failure } from './errors';
import { fetchAggregate } from './execute/aggregate';
import { buildQuery, filterClauses } from './execute/chainable-query';
import { explain } from './execute/explain';
import { fetchList } from './execute/list';
import { fetchPage } from './execute/page';
import { withRefusals } from './execute/server-errors';
import type { SortKey } from './ir/filter';
import { planRequest } from './plan/plan';
import { optionError } from './policy/check-options';
import type { ApiQueryOptions } from './policy/options';
import { policyOfRows } from './policy/output';
import { policyFor } from './policy/policy';
import { withVirtualFields } from './serialize/serializer';
import type { ApiQueryInput } from './syntax/params';
import type { AnyModel } from './util/objects';

/** The parts of a request, for an app that builds its own query. */
export interface ApiQueryParams {
  /** A filter for `Model.find`, the scope included. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- It must fit every model's filter type.
  searchParams: { $and?: any[] };
  page: number;
  per_page: number;
  /** False where there is no sort. */
  sort: Record<string, 1 | -1> | false;
}

type Callback = (error: unknown, documents?: unknown) => void;

/** Calls back outside the promise chain, so that what the callback throws is not swallowed. */
function runWithCallback(run: () => Promise<unknown>, callback: Callback): void {
  new Promise((resolve) => {
    resolve(run());
  }).then(
    (documents) => {
      process.nextTick(callback, null, documents);
    },
    (error: unknown) => {
      process.nextTick(callback, error);
    },
  );
}

/** A sort as an object, which lists keys such as `2024` first. With no `param` it is the app's own. */
function plainSortOf(keys: readonly SortKey[], param: string | undefined): Record<string, 1 | -1> {
  const sort = compileSort(keys);
  if (!(sort instanceof Map)) return sort;
  const rule = 'paths named like whole numbers to come first, from the lowest up';
  if (param === undefined) throw optionError(`apiQueryParams needs ${rule}, in the option "sort"`);
  throw failure(400, 'not_allowed', param, `expected ${rule}`);
}

export const statics = {
  apiQuery(
    this: AnyModel,
    params?: ApiQueryInput | Callback,
    options?: ApiQueryOptions | Callback,
    last?: Callback,
  ): unknown {
    if (typeof params === 'function')
      return statics.apiQuery.call(this, {}, {}, params as Callback);
    const callback = typeof options === 'function' ? options : last;
    const build = () => {
      const policy = policyFor(this, typeof options === 'function' ? null : options);
      const plan = planRequest(params, policy, 'apiQuery');
      return buildQuery(plan, (find) => fetchList(policy.view, find));
    };
    if (!callback) return build();
    runWithCallback(() => build().exec(), callback);
    return undefined;
  },

  async apiPage(this: AnyModel, params?: ApiQueryInput, options?: ApiQueryOptions) {
    const plan = planRequest(params, policyFor(this, options), 'apiPage');
    const { readPlan, finish } = withVirtualFields(plan);
    const { page } = await withRefusals(plan, () => fetchPage(readPlan));
    page.data.forEach(finish);
    return page;
  },

  async apiAggregate(this: AnyModel, params?: ApiQueryInput, options?: ApiQueryOptions) {
    const plan = planRequest(params, policyOfRows(this, options), 'apiAggregate');
    return await withRefusals(plan, fetchAggregate);
  },

  async apiExplain(this: AnyModel, params?: ApiQueryInput, options?: ApiQueryOptions) {
    return await withRefusals(planRequest(params, policyFor(this, options), 'apiExplain'), explain);
  },

  apiQueryParams(
    this: AnyModel,
    params?: ApiQueryInput,
    options?: ApiQueryOptions,
  ): ApiQueryParams {
    const plan = planRequest(params, policyFor(this, options), 'apiQueryParams');
    for (const filter of plan.where) {
      if (filter.type !== 'promised') continue;
      throw optionError(
        `apiQueryParams cannot wait for the async function "params.${filter.param}"`,
      );
    }
    const clauses = filterClauses(plan);
    return {
      searchParams: clauses.length > 0 ? { $and: clauses } : {},
      page: plan.paging.page,
      per_page: plan.paging.perPage,
      sort: plan.sort.length > 0 && plainSortOf(plan.sort, plan.blame.request.sort?.[0]?.param),
    };
  },
};
