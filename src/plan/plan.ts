import { refuse } from '../errors';
import { type Cursor, decodeCursor } from '../ir/cursor';
import type { Filter, SortKey } from '../ir/filter';
import { checkLimit } from '../limits';
import { optionError } from '../policy/check-options';
import type { Policy } from '../policy/policy';
import type { QueryAst, RawParam } from '../syntax/ast';
import { type ApiQueryInput, queryTextOf } from '../syntax/params';
import { PlanContext } from './context';
import { cursorKeysOf } from './cursor-keys';
import { matchDefaults } from './defaults';
import { planDisjunctive, planFacets } from './facets';
import { planSelection } from './fields';
import { planAppParams } from './filter/app-params';
import { checkSize } from './filter/size';
import { subqueryParams } from './filter/subqueries';
import { planWhere } from './filter/where';
import { type Grouping, planGrouping } from './grouping';
import { planHaving } from './having';
import { type Paging, planPaging } from './paging';
import { asksForGroups, type ParsedRequest, parseRequest, withParams } from './parse';
import { atSomeLevel, type Selection } from './selection';
import { planSort } from './sort';
import { type IgnoredParam, listIgnored, refuseMangled } from './stray-params';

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
  /** For each disjunctive facet that a condition is about: `where` without those conditions. */
  facetWhere?: Map<string, Filter[]>;
  /** Functions of all that a page's conditions match: a grouping with no keys. */
  summary?: Grouping;
  ignored?: IgnoredParam[];
  /** For `apiAggregate`, unless its rows are the output of the app's stages. */
  grouping?: Grouping;
  /** Under `output`: the conditions of the plugin's `params`, which are about the source. */
  sourceWhere?: Filter[];
  /** The parameters to name if the server refuses the request. */
  blame: {
    request: QueryAst;
    ranking: string | undefined;
    pattern: string | undefined;
    polygon: string | undefined;
  };
}

/** The parts of a request that an operation may or may not take. */
const CONTROLS = [
  'cursor',
  'fields',
  'populate',
  'facets',
  'summary',
  'groupBy',
  'aggregate',
  'sort',
  'page',
  'perPage',
  'skip',
] as const satisfies (keyof QueryAst)[];

export type Control = (typeof CONTROLS)[number];

/** What the planner needs to know of an operation. */
export interface PlanRules {
  /** For an error in the options. */
  staticName?: string;
  /** Any other is refused. */
  controls: readonly Control[];
  /**
   * What the plan becomes: a filter for the app's own query, one find that the app chains on, or
   * as many commands as it takes to give documents or the rows of a pipeline.
   */
  gives: 'filter' | 'query' | 'documents' | 'rows';
}

function refuseUnsupported(request: QueryAst, { controls }: PlanRules, { issues }: PlanContext) {
  for (const control of CONTROLS) {
    const given = request[control];
    const param = given && !controls.includes(control) && [given].flat()[0]?.param;
    if (param) issues.add('not_allowed', param, 'this endpoint does not take this parameter');
  }
}

function checkSubqueries(
  where: Filter[],
  { gives }: PlanRules,
  { issues, policy }: PlanContext,
): void {
  const params = subqueryParams(where);
  issues.attempt(params.at(-1) ?? '', () => {
    checkLimit(policy.limits, 'lookups', params.length);
  });
  if (gives !== 'filter') return;
  for (const param of params) {
    issues.add('not_allowed', param, 'this endpoint does not filter through references');
  }
}

/** A Query is a find, which cannot compute a sort key or a distance, or run a virtual. */
function refuseInexpressible(
  { sort, selection, policy, blame }: Plan,
  { gives, staticName = 'this operation' }: PlanRules,
  { issues, ranking }: PlanContext,
): void {
  const isFind = gives === 'query' || gives === 'filter';
  const computed = sort.find((key) => key.computed)?.computed?.of;
  if (computed && gives !== 'documents') {
    if (!blame.request.sort?.length)
      throw optionError(
        `${staticName} cannot compute the keys of the option "sort"`,
        'Use apiPage or a handler.',
      );
    issues.add(
      'not_allowed',
      computed.param,
      'this endpoint sorts only by stored paths of its own, with no modifier',
    );
  }
  if (isFind && ranking?.by === 'distance' && policy.options.distanceField) {
    issues.add('not_allowed', ranking.param, 'this endpoint cannot give the distances of a near');
  }
  const hasNoDocuments = gives !== 'documents' || Boolean(policy.options.lean);
  if (selection && hasNoDocuments && atSomeLevel(selection, (level) => level.namesVirtual)) {
    issues.add(
      'not_allowed',
      blame.request.fields?.[0]?.param ?? 'fields',
      'this endpoint takes only stored paths as fields, not virtuals',
    );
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

/** The one way from a client's parameters to a Plan. Throws `ApiQueryError` with every fault. */
export function planParsed(
  { params, syntax, request, context, query }: ParsedRequest,
  rules: PlanRules,
): Plan {
  const { controls, gives } = rules;
  const { policy } = context;
  const { options, view, source } = policy;
  refuseUnsupported(request, rules, context);

  const where: Filter[] = [];
  for (const one of planWhere(request.where, view, context)) {
    if (one.type === 'and' && subqueryParams([one]).length > 0) where.push(...one.of);
    else where.push(one);
  }
  const ofClient = where.length;
  if (options.params) where.push(...planAppParams(params, syntax, context));
  if (checkSize(where, params, context.issues)) checkSubqueries(where, rules, context);
  const isGrouped = gives === 'rows' && (!options.pipeline || asksForGroups(request));
  const plan: Plan = {
    policy,
    where,
    sort: isGrouped || !controls.includes('sort') ? [] : planSort(request.sort, context),
    ranking: context.ranking?.by,
    paging: planPaging(request, context),
    selection:
      isGrouped || gives === 'filter'
        ? undefined
        : planSelection(request, gives === 'rows' ? 'rows' : 'documents', context),
    cursorKeys: undefined,
    cursor: undefined,
    blame: {
      request,
      ranking: context.ranking?.param,
      pattern: context.largestPattern?.param,
      polygon: context.polygon,
    },
  };
  if (controls.includes('cursor')) {
    if (!plan.ranking || plan.sort.length > 0) plan.cursorKeys = cursorKeysOf(plan.sort, view);
    if (request.cursor) plan.cursor = planCursor(request.cursor, plan, context);
    if (request.facets) {
      plan.facets = planFacets(request.facets, context);
      plan.facetWhere = planDisjunctive(
        plan.facets,
        where.slice(0, ofClient),
        where.slice(ofClient),
        context,
      );
    }
  }
  if (request.summary?.length && controls.includes('summary'))
    plan.summary = planGrouping({ where: [], aggregate: request.summary }, context);
  if (isGrouped && request.fields?.[0])
    context.issues.add(
      'not_allowed',
      request.fields[0].param,
      'groups have no fields; expected group_by and aggregate alone',
    );
  refuseInexpressible(plan, rules, context);
  if (isGrouped) {
    plan.grouping = planGrouping(request, context);
    plan.grouping.having = planHaving(request.having, plan.grouping, context);
  } else if (request.having?.[0]) {
    const message = 'expected a request for groups, since this parameter filters their rows';
    context.issues.add('not_allowed', request.having[0].param, message);
  }
  if (source) {
    plan.sourceWhere = planAppParams(params, syntax, new PlanContext(source, context.issues));
  }
  if (options.matchDefaults) matchDefaults(plan, context);
  // `planCsv` has taken these where they have an effect.
  for (const given of [request.csvFields, request.csvNames, request.csvOptions])
    if (given) context.ignored.add(given.param);
  refuseMangled(context, query);
  context.issues.throwIfAny();
  if (gives !== 'query') plan.ignored = listIgnored(context);
  return plan;
}

export const planRequest = (input: ApiQueryInput, policy: Policy, rules: PlanRules) =>
  withParams(input, policy, (params) =>
    planParsed(parseRequest(params, policy, queryTextOf(input)), rules),
  );
