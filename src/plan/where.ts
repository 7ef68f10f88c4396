import { checkLimit } from '../limits';
import { allOf, anyOf, not, type Filter } from '../operators/filter';
import { operatorOf } from '../operators/table';
import { follow, mayFollow, type Hop } from '../policy/references';
import type { View } from '../policy/view';
import { isMultiValued } from '../schema/catalog';
import type { Clause, Group, Some } from '../syntax/request';
import { checkApplies } from './applicable';
import { planCondition, routeIn } from './condition';
import type { PlanContext } from './context';
import { elementOf, someElement } from './elements';
import { joinFilters } from './join';
import { lookupOf, throughHops } from './lookups';
import { leadsToListed } from './paths';
import { refuseFiltering, type Place } from './place';
import { planSearch } from './search';

const SOME = operatorOf('some');

function deeper(place: Place, counts: boolean, context: PlanContext): number {
  const depth = place.depth + Number(counts);
  checkLimit(context.policy.limits, 'groupDepth', depth);
  return depth;
}

/** Whether some clause is about the element itself, and not about a path in it. */
const testsElement = (clauses: readonly Clause[]): boolean =>
  clauses.some((clause) =>
    'path' in clause ? clause.path === '' : 'of' in clause && testsElement(clause.of),
  );

function planSome({ param, path, of }: Some, place: Place, context: PlanContext): Filter {
  const { hops, view, at } = routeIn(place, path, context);
  if (!leadsToListed(view.rules.filterable, at)) refuseFiltering(at);
  const depth = deeper(place, true, context);
  const planInside = (inner: View, element?: Place['element']) =>
    allOf(planAll(of, { view: inner, element, depth, binding: false }, context));
  const somePartner = (hop: Hop): Filter => {
    checkLimit(context.policy.limits, 'populateDepth', hops.length + 1);
    return { ...lookupOf(hop, planInside(hop.to), param, context), joins: false };
  };

  if (at.field.kind !== 'virtual') checkApplies(SOME, view, at, []);
  else if (!mayFollow(view, at)) refuseFiltering(at);
  const filter =
    mayFollow(view, at) && (at.field.kind === 'virtual' || !testsElement(of))
      ? somePartner(follow(view, at))
      : someElement(at, planInside(view, elementOf(at)));
  return throughHops(hops, filter, param, context);
}

function planGroup({ type, implicit, of }: Group, place: Place, context: PlanContext) {
  const depth = deeper(place, implicit !== true, context);
  const inside = { ...place, depth, binding: place.binding && type === 'and' };
  const filters = type === 'or' ? planEach(of, inside, context) : planAll(of, inside, context);
  // Nothing is left only of parameters that belong to the app.
  if (filters.length === 0 && of.length > 0) return undefined;
  const filter =
    type === 'or' ? anyOf(filters) : type === 'and' ? allOf(filters) : not(allOf(filters));
  // A range that is alone in its group must mean what it would mean beside other conditions.
  return filter.type === 'range' && isMultiValued(filter.at) ? { ...filter, joins: false } : filter;
}

function planClause(clause: Clause, place: Place, context: PlanContext): Filter | undefined {
  if ('of' in clause && clause.of.length === 0) {
    checkLimit(context.policy.limits, 'parameters', ++context.conditions);
  }
  switch (clause.type) {
    case 'condition':
      return planCondition(clause, place, context);
    case 'some':
      return planSome(clause, place, context);
    case 'search':
      return planSearch(clause, place, context);
    default:
      return planGroup(clause, place, context);
  }
}

function planEach(clauses: readonly Clause[], place: Place, context: PlanContext): Filter[] {
  const filters: Filter[] = [];
  for (const clause of clauses) {
    // One parameter can hold thousands of faults, and each takes time to describe.
    if (context.issues.count > context.policy.limits.parameters) break;
    try {
      const filter = planClause(clause, place, context);
      if (filter) filters.push(filter);
    } catch (error) {
      context.issues.record(clause.param ?? clause.type, error);
    }
  }
  return filters;
}

function planAll(clauses: readonly Clause[], place: Place, context: PlanContext): Filter[] {
  return joinFilters(planEach(clauses, place, context), context);
}

/** Checks and casts clauses that must all hold. */
export function planWhere(clauses: readonly Clause[], view: View, context: PlanContext): Filter[] {
  return planAll(clauses, { view, element: undefined, depth: 0, binding: true }, context);
}
