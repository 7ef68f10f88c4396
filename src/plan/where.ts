import { quote, refuse } from '../errors';
import { checkLimit } from '../limits';
import { joinPath } from '../objects';
import { allOf, anyOf, not, type Filter } from '../operators/filter';
import { operatorNamed, refuseOperator, type Operator } from '../operators/table';
import { textOf } from '../operators/value';
import type { View } from '../policy/view';
import type { Location } from '../schema/catalog';
import type { Clause, Condition, Group, Some } from '../syntax/request';
import { checkApplies, checkCount } from './applicable';
import type { PlanContext } from './context';
import { elementOf, someElement } from './elements';
import { joinRanges } from './join';
import { checkSegments, isListed, leadsToListed, refuseUnknown } from './paths';
import { PathSubject } from './subject';

/** Where in the request a clause stands. */
interface Place {
  view: View;
  /** The element of the enclosing `some`. */
  element: Location | undefined;
  depth: number;
  /** Whether every result must meet the clause, as the server demands of `near`. */
  binding: boolean;
}

const SOME = operatorNamed('some') as Operator;

function locate(path: string, { view, element }: Place, context: PlanContext) {
  if (element && path === '') return element;
  const fullPath = element ? joinPath(element.path, path) : path;
  checkSegments(fullPath, context.policy.limits);
  const at = view.locate(fullPath);
  if (at?.beyond !== undefined) {
    refuse('not_allowed', `filtering through the reference ${quote(at.path)} is not allowed`);
  }
  return at;
}

const refuseUnknownIn = ({ view, element }: Place, path: string) =>
  refuseUnknown(view, joinPath(element?.path ?? '', path));

const refuseFiltering = ({ path }: Location) =>
  refuse('not_allowed', `filtering by ${quote(path)} is not allowed`);

function checkValues({ values }: Condition, operator: Operator, context: PlanContext): void {
  const { limits } = context.policy;
  checkLimit(limits, 'listItems', values.length);
  checkLimit(limits, 'totalItems', (context.items += values.length));
  checkCount(operator, values.length);
  for (const value of values) {
    if (textOf(value).includes('\0'))
      refuse('invalid_value', 'expected text without a NUL character');
  }
}

function claimRanking(param: string, { binding }: Place, context: PlanContext): void {
  if (!binding) refuse('not_allowed', 'near cannot stand inside or, not or some');
  if (context.ranking) {
    refuse('not_allowed', `expected one near in a request, but ${context.ranking.param} has one`);
  }
  context.ranking = { param, by: 'distance' };
}

function planCondition(condition: Condition, place: Place, context: PlanContext) {
  const { options, limits } = context.policy;
  const { path, values } = condition;
  const { view } = place;
  const at = locate(path, place, context);
  if (!at) {
    if (condition.optional && !options.strict && !view.resembles(path)) return undefined;
    return refuseUnknownIn(place, path);
  }
  if (!isListed(view.rules.filterable, at)) refuseFiltering(at);

  const operator = operatorNamed(condition.operator) ?? refuseOperator(condition.operator);
  checkLimit(limits, 'parameters', ++context.conditions);
  checkApplies(operator, view, at, values);
  checkValues(condition, operator, context);
  if (operator.name === 'regex' && !options.regex && view === context.policy.view) {
    refuse('not_allowed', 'patterns are not accepted here', 'Use contains, starts or ends.');
  }
  if (operator.name === 'near') claimRanking(condition.param, place, context);
  return operator.translate(new PathSubject(view, at, context), values);
}

function deeper(place: Place, counts: boolean, context: PlanContext): number {
  const depth = place.depth + Number(counts);
  checkLimit(context.policy.limits, 'groupDepth', depth);
  return depth;
}

function planSome({ path, of }: Some, place: Place, context: PlanContext) {
  const { view } = place;
  const at = locate(path, place, context) ?? refuseUnknownIn(place, path);
  if (!leadsToListed(view.rules.filterable, at)) refuseFiltering(at);
  checkApplies(SOME, view, at, []);
  const inside = {
    view,
    element: elementOf(at),
    depth: deeper(place, true, context),
    binding: false,
  };
  return someElement(at, allOf(planAll(of, inside, context)));
}

function planGroup({ type, param, of }: Group, place: Place, context: PlanContext) {
  const depth = deeper(place, param !== undefined, context);
  const inside = { ...place, depth, binding: place.binding && type === 'and' };
  const filters = type === 'or' ? planEach(of, inside, context) : planAll(of, inside, context);
  // Nothing is left only of parameters that belong to the app.
  if (filters.length === 0 && of.length > 0) return undefined;
  return type === 'or' ? anyOf(filters) : type === 'and' ? allOf(filters) : not(allOf(filters));
}

function planEach(clauses: readonly Clause[], place: Place, context: PlanContext): Filter[] {
  const filters: Filter[] = [];
  for (const clause of clauses) {
    try {
      const filter =
        clause.type === 'condition'
          ? planCondition(clause, place, context)
          : clause.type === 'some'
            ? planSome(clause, place, context)
            : planGroup(clause, place, context);
      if (filter) filters.push(filter);
    } catch (error) {
      context.issues.record(clause.param ?? clause.type, error);
    }
  }
  return filters;
}

const planAll = (clauses: readonly Clause[], place: Place, context: PlanContext) =>
  joinRanges(planEach(clauses, place, context), context);

/** Checks and casts clauses that must all hold. */
export function planWhere(clauses: readonly Clause[], view: View, context: PlanContext): Filter[] {
  return planAll(clauses, { view, element: undefined, depth: 0, binding: true }, context);
}
