import { refuse } from '../../errors';
import { allOf, anyOf, type Filter, not } from '../../ir/filter';
import { checkLimit } from '../../limits';
import { operatorOf } from '../../operators/table';
import { follow, type Hop, mayFollow } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import { isMultiValued, type ResolvedPath } from '../../schema/schema-info';
import type { Clause, LogicalClause, Some } from '../../syntax/ast';
import type { PlanContext } from '../context';
import { leadsToListed } from '../paths';
import { checkApplies } from './applicable';
import { type ClauseContext, refuseFiltering } from './clause-context';
import { planCondition, routeIn } from './condition';
import { elementOf, someElement } from './elements';
import { mergeFilters } from './merge';
import { planSearch } from './search';
import { planSubquery, throughHops } from './subqueries';

const SOME = operatorOf('some');

function deeper(clauseContext: ClauseContext, counts: boolean, context: PlanContext): number {
  const depth = clauseContext.depth + Number(counts);
  checkLimit(context.policy.limits, 'groupDepth', depth);
  return depth;
}

/** Whether some clause is about the element itself, and not about a path in it. */
const testsElement = (clauses: readonly Clause[]): boolean =>
  clauses.some((clause) =>
    'path' in clause ? clause.path === '' : 'of' in clause && testsElement(clause.of),
  );

function planSome(
  { param, path, of }: Some,
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter {
  const { hops, view, at } = routeIn(clauseContext, path, context);
  if (!leadsToListed(view.rules.filterable, at)) refuseFiltering(at);
  const isVariable = (one: ResolvedPath) => one.field.reference?.isVariable;
  if (
    hops.some((hop) => isVariable(hop.at)) ||
    (isVariable(at) && mayFollow(view, at) && !testsElement(of))
  ) {
    refuse(
      'not_allowed',
      'some cannot pass through a reference to several models; expected a dotted path',
    );
  }
  const depth = deeper(clauseContext, true, context);
  const planInside = (inner: VisibleSchema, element?: ClauseContext['element']) =>
    allOf(planAll(of, { view: inner, element, depth, isTopLevel: false }, context));
  const somePartner = (hop: Hop): Filter => {
    checkLimit(context.policy.limits, 'populateDepth', hops.length + 1);
    return { ...planSubquery(hop, planInside(hop.to), param, context), mergeable: false };
  };

  if (at.field.kind !== 'virtual') checkApplies(SOME, view, at, []);
  else if (!mayFollow(view, at)) refuseFiltering(at);
  const filter =
    mayFollow(view, at) && (at.field.kind === 'virtual' || !testsElement(of))
      ? somePartner(follow(view, at))
      : someElement(at, planInside(view, elementOf(at)));
  return throughHops(hops, filter, param, context);
}

function planGroup(
  { type, implicit, of }: LogicalClause,
  clauseContext: ClauseContext,
  context: PlanContext,
) {
  const depth = deeper(clauseContext, implicit !== true, context);
  const inside = {
    ...clauseContext,
    depth,
    isTopLevel: clauseContext.isTopLevel && type === 'and',
  };
  const filters = type === 'or' ? planEach(of, inside, context) : planAll(of, inside, context);
  // Every clause in the group was an unknown parameter, so the group is skipped too.
  if (filters.length === 0 && of.length > 0) return undefined;
  const filter =
    type === 'or' ? anyOf(filters) : type === 'and' ? allOf(filters) : not(allOf(filters));
  // A range that is alone in its group must mean what it would mean beside other conditions.
  return filter.type === 'range' && isMultiValued(filter.at)
    ? { ...filter, mergeable: false }
    : filter;
}

function planClause(
  clause: Clause,
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter | undefined {
  if ('of' in clause && clause.of.length === 0) {
    checkLimit(context.policy.limits, 'parameters', ++context.conditions);
  }
  switch (clause.type) {
    case 'condition':
      return planCondition(clause, clauseContext, context);
    case 'some':
      return planSome(clause, clauseContext, context);
    case 'search':
      return planSearch(clause, clauseContext, context);
    default:
      return planGroup(clause, clauseContext, context);
  }
}

function planEach(
  clauses: readonly Clause[],
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter[] {
  const filters: Filter[] = [];
  for (const clause of clauses) {
    // One parameter can hold thousands of faults, and each takes time to describe.
    if (context.issues.count > context.policy.limits.parameters) break;
    try {
      const filter = planClause(clause, clauseContext, context);
      if (filter) filters.push(filter);
    } catch (error) {
      context.issues.record(clause.param ?? clause.type, error);
    }
  }
  return filters;
}

function planAll(
  clauses: readonly Clause[],
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter[] {
  return mergeFilters(planEach(clauses, clauseContext, context), context);
}

/** Checks and casts clauses that must all hold. */
export function planWhere(
  clauses: readonly Clause[],
  view: VisibleSchema,
  context: PlanContext,
): Filter[] {
  return planAll(clauses, { view, element: undefined, depth: 0, isTopLevel: true }, context);
}
