import { refuse } from '../errors';
import { checkLimit } from '../limits';
import { decodeCursor, type Cursor } from '../ir/cursor';
import type { Filter, SortKey } from '../ir/filter';
import type { QueryAst, RawParam } from '../syntax/ast';
import type { ApiQueryInput } from '../syntax/params';
import type { Policy } from '../policy/policy';
import { PlanContext } from './context';
import { cursorKeysOf } from './cursor-keys';
import { planAppParams } from './filter/app-params';
import { checkSize } from './filter/size';
import { subqueryParams } from './filter/subqueries';
import { planWhere } from './filter/where';
import { planFacets, planGrouping, type Grouping } from './grouping';
import { planPaging, type Paging } from './paging';
import { asksForGroups, parseRequest, type ParsedRequest } from './parse';
import { planSelection, type Selection } from './selection';
import { planSort } from './sort';

/** A request that has passed every access rule, with its values cast. */
export interface Plan {
  policy: Policy;
  /** The client's conditions, which must all hold. The scope is in `policy`. */
  where: Filter[];
  sort: readonly SortKey[];
  /** The order of the results where there is no sort. */
  ranking: 'distance' | 'relevance' | undefined;
  paging: Paging;
  selection: Selection | undefined;
  /** For a page whose order can have cursors: the sort, ending in `_id`. */
  cursorKeys: SortKey[] | undefined;
  cursor: Cursor | undefined;
  facets?: Map<string, Grouping>;
  /** For `apiAggregate`, unless its rows are the output of the app's stages. */
  grouping?: Grouping;
  /** Under `output`: the conditions of the plugin's `params`, which are about the source. */
  sourceWhere?: Filter[];
  /** The parameters to name if the server refuses the request. */
  origins: { request: QueryAst; ranking: string | undefined; pattern: string | undefined };
}

export type Operation = 'apiQuery' | 'apiQueryParams' | 'apiPage' | 'apiAggregate';

type Part = keyof Pick<
  QueryAst,
  'cursor' | 'fields' | 'populate' | 'facets' | 'groupBy' | 'aggregate'
>;

/** The parts of a request that a static has no way to honour. */
const UNSUPPORTED: Record<Operation, Part[]> = {
  apiQuery: ['cursor', 'facets', 'groupBy', 'aggregate'],
  apiQueryParams: ['cursor', 'fields', 'populate', 'facets', 'groupBy', 'aggregate'],
  apiPage: ['groupBy', 'aggregate'],
  apiAggregate: ['cursor', 'fields', 'populate', 'facets'],
};

function refuseUnsupported(request: QueryAst, operation: Operation, { issues }: PlanContext): void {
  for (const part of UNSUPPORTED[operation]) {
    const given = request[part];
    const param = given && [given].flat()[0]?.param;
    if (param) issues.add('not_allowed', param, 'this endpoint does not take this parameter');
  }
}

function checkSubqueries(
  where: Filter[],
  operation: Operation,
  { issues, policy }: PlanContext,
): void {
  const params = subqueryParams(where);
  issues.attempt(params.at(-1) ?? '', () => {
    checkLimit(policy.limits, 'lookups', params.length);
  });
  if (operation !== 'apiQueryParams') return;
  for (const param of params) {
    issues.add('not_allowed', param, 'this endpoint does not filter through references');
  }
}

function planCursor(
  { param, text }: RawParam,
  { cursorKeys, paging, policy }: Plan,
  { issues }: PlanContext,
) {
  return issues.attempt(param, () => {
    const cursor = decodeCursor(text, cursorKeys, policy.view.model.base);
    if (paging.skip > 0) refuse('not_allowed', 'expected a cursor or a page number, not both');
    return cursor;
  });
}

/** The one way to a Plan. Throws `ApiQueryError` with every fault. */
export function planParsed(
  { params, syntax, request, context }: ParsedRequest,
  operation: Operation,
): Plan {
  const { policy } = context;
  const { options, view, source } = policy;
  refuseUnsupported(request, operation, context);

  const where = planWhere(request.where, view, context);
  if (options.params) where.push(...planAppParams(params, syntax, context));
  if (checkSize(where, params, context.issues)) checkSubqueries(where, operation, context);
  const isGrouped = operation === 'apiAggregate' && (!options.pipeline || asksForGroups(request));
  const plan: Plan = {
    policy,
    where,
    sort: isGrouped ? [] : planSort(request.sort, context),
    ranking: context.ranking?.by,
    paging: planPaging(request, context),
    selection: planSelection(request, context),
    cursorKeys: undefined,
    cursor: undefined,
    origins: { request, ranking: context.ranking?.param, pattern: context.largestPattern?.param },
  };
  if (operation === 'apiPage') {
    if (!plan.ranking || plan.sort.length > 0) plan.cursorKeys = cursorKeysOf(plan.sort, view);
    if (request.cursor) plan.cursor = planCursor(request.cursor, plan, context);
    if (request.facets) plan.facets = planFacets(request.facets, context);
  }
  if (isGrouped) plan.grouping = planGrouping(request, context);
  if (source) {
    plan.sourceWhere = planAppParams(params, syntax, new PlanContext(source, context.issues));
  }
  context.issues.throwIfAny();
  return plan;
}

export const planRequest = (input: ApiQueryInput, policy: Policy, operation: Operation) =>
  planParsed(parseRequest(input, policy), operation);
