/** The steps of the operations on lists. */

import { fetchAggregate } from '../execute/aggregate';
import { type ApiExplanation, explain as explainPlan, type Explained } from '../execute/explain';
import { Export } from '../execute/export';
import { fetchPage } from '../execute/page';
import { failure } from '../errors';
import { asksForGroups, parseRequest, withParams } from '../plan/parse';
import { type Plan, planParsed, planRequest, type PlanRules } from '../plan/plan';
import { spellingOf } from '../plan/reader-context';
import type { QueryAst } from '../syntax/ast';
import { queryTextOf } from '../syntax/params';
import type { Call, PageOutcome } from './call';
import { type ListPlan, planListing } from './listing';
import type { Steps } from './operation';

const WINDOW = ['sort', 'page', 'perPage', 'skip'] as const;

/** One find, as `apiQuery` hands it out and as an export reads it. */
const FIND = [...WINDOW, 'fields', 'populate'] as const;

export const QUERY: PlanRules = { staticName: 'apiQuery', controls: FIND, gives: 'query' };

export const QUERY_PARAMS: PlanRules = {
  staticName: 'apiQueryParams',
  controls: WINDOW,
  gives: 'filter',
};

const EXPORT: PlanRules = { controls: FIND, gives: 'documents' };

export const page: Steps<Plan, PageOutcome> = {
  controls: [...FIND, 'cursor', 'facets', 'summary'],
  gives: 'documents',
  plan: ({ params, resource }) => planRequest(params, resource.policy, page),
  async run(_, __, { reading }) {
    return { kind: 'page', ...(await fetchPage(reading.plan, reading.encoder)) };
  },
};

export const aggregate: Steps<Plan, PageOutcome> = {
  staticName: 'apiAggregate',
  controls: [...WINDOW, 'fields', 'groupBy', 'aggregate'],
  gives: 'rows',
  plan: ({ params, resource }) => planRequest(params, resource.policyOfRows, aggregate),
  async run(plan) {
    return { kind: 'page', page: await fetchAggregate(plan), offset: plan.paging.skip };
  },
};

/** The static whose commands `apiExplain` shows: the first that takes the request. */
function explainedAs(request: QueryAst, hasPipeline: boolean, plain: Explained): Explained {
  if (asksForGroups(request)) return 'rows';
  if (request.cursor ?? request.facets?.[0] ?? request.summary?.[0]) return 'page';
  return hasPipeline && !request.populate?.length ? 'rows' : plain;
}

const EXPLAINED: Record<Explained, PlanRules> = { find: EXPORT, page, rows: aggregate };

/** `hasPipeline` says whether the call's own options ask for the rows of a pipeline. Any other request is explained as `plain`. */
export const explain = (
  hasPipeline: boolean,
  plain: Explained,
): Steps<Plan & { as: Explained }, ApiExplanation> => ({
  controls: list.controls,
  gives: 'documents',
  plan({ params: input, resource }) {
    const likely = hasPipeline ? resource.policyOfRows : resource.policy;
    const query = queryTextOf(input);
    return withParams(input, likely, (params) => {
      const first = parseRequest(params, likely, query);
      const as = explainedAs(first.request, hasPipeline, plain);
      const policy = as === 'rows' ? resource.policyOfRows : resource.policy;
      const parsed = policy === likely ? first : parseRequest(params, policy, query);
      return Object.assign(planParsed(parsed, EXPLAINED[as]), { as });
    });
  },
  run: (plan) => explainPlan(plan, plan.as),
});

const planList = (call: Call) =>
  planListing(call, { documents: page, rows: aggregate, export: EXPORT });

/** A handler's list: a page of documents or of rows, or an export of either, as the request says. */
export const list: Steps<ListPlan> = {
  controls: [...page.controls, 'groupBy', 'aggregate'],
  gives: 'documents',
  streams: ({ listing }) => listing.extent === 'export',
  plan: planList,
  async run(plan, call, presenter) {
    const { source, extent } = plan.listing;
    if (extent === 'export') {
      const bound = { max: plan.policy.options.maxExport ?? 0, param: 'format' };
      const { reading } = presenter;
      return {
        kind: 'export',
        results: new Export(reading.plan, source, bound, reading.encoder),
      };
    }
    const outcome = await (source === 'rows' ? aggregate : page).run(plan, call, presenter);
    if (extent === 'whole' && outcome.page.hasMore) {
      const message = `expected at most ${outcome.page.perPage} results for a request with no paging`;
      const param = spellingOf('per_page', plan.policy) ?? 'limit';
      throw failure(400, 'limit_exceeded', param, message, 'Narrow the filter, or ask for a page.');
    }
    return outcome;
  },
};

/** One run of a live list. It is a page of JSON, whatever else `Accept` names. */
export const watch: Steps<ListPlan> = {
  ...list,
  plan(call) {
    const plan = planList({ ...call, accept: undefined });
    const { format } = plan.listing;
    if (format === 'json') return plan;
    const message = `expected json for a live list, got "${format}"`;
    throw failure(400, 'not_allowed', 'format', message);
  },
};
