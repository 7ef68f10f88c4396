import { refuse } from '../../errors';
import { allOf, anyOf, type Filter, not } from '../../ir/filter';
import { textOf, type Value } from '../../ir/value';
import { checkLimit, checkPathLength } from '../../limits';
import { type Operator, operatorOf } from '../../operators/table';
import { traverseAll } from '../../policy/references';
import { mayHold, NUMERIC_KINDS } from '../../schema/field';
import type { Condition } from '../../syntax/ast';
import { joinPath } from '../../util/objects';
import { castBoolean } from '../cast/scalars';
import { tryEachType } from '../cast/values';
import { rejoinDates } from '../cast/written-dates';
import { refuseComputed } from '../computed-fields';
import type { PlanContext } from '../context';
import { isListed, lengthOf, type Route, routeTo, routeToLength } from '../paths';
import { checkApplies, checkCount } from './applicable';
import { PathFilterBuilder } from './builder';
import { claimRanking, type ClauseContext, refuseFiltering } from './clause-context';
import { checkOneLength, hasAtLeast, planLength } from './length';
import { notePatterns } from './size';
import { throughHops } from './subqueries';

export function checkText(text: string): void {
  if (text.includes('\0')) refuse('invalid_value', 'expected text without a NUL character');
}

export function routeIn(
  { view, element }: ClauseContext,
  path: string,
  context: PlanContext,
): Route {
  if (element && path === '') return { hops: [], view, rest: '', at: element };
  return routeTo(view, element ? joinPath(element.path, path) : path, context.policy.limits);
}

function checkValues(values: readonly Value[], operator: Operator, context: PlanContext): void {
  const { limits } = context.policy;
  checkLimit(limits, 'parameters', ++context.conditions);
  checkLimit(limits, 'listItems', values.length);
  checkLimit(limits, 'totalItems', (context.items += values.length));
  checkCount(operator, values.length);
  for (const value of values) checkText(textOf(value));
}

/** `1,000` would be a list of 1 and 0. Values that came from a repeated key had no comma. */
function checkThousands(values: readonly Value[], { params }: PlanContext): void {
  const groups = values
    .slice(1)
    .filter((value) => typeof value === 'string' && /^0\d\d(?:\.\d+)?$/.test(value));
  if (groups.length === 0 || !params.some(({ key, value }) => /\d,0\d\d(?!\d)/.test(key + value)))
    return;
  refuse(
    'invalid_value',
    'expected numbers with no separator for thousands, since a comma makes a list',
    'Write 1000, not 1,000.',
  );
}

/** A bare parameter that is like no path may be the app's own. */
const isStray = ({ optional, path }: Condition, { view }: ClauseContext, context: PlanContext) =>
  optional === true &&
  !context.policy.options.strict &&
  !view.locate(path) &&
  !view.resembles(path);

function planOnRoute(
  route: Route,
  condition: Condition,
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter {
  const { hops, view, at } = route;
  const { param } = condition;
  const values = at.field.kind === 'date' ? rejoinDates(condition.values) : condition.values;
  if (!isListed(view.rules.filterable, at)) refuseFiltering(at);
  const operator = operatorOf(condition.operator);
  checkApplies(operator, view, at, values);
  if (mayHold(at.field, NUMERIC_KINDS) && operator.on !== 'geo' && operator.name !== 'mod')
    checkThousands(values, context);
  checkValues(values, operator, context);
  if (at.field.kind === 'virtual') {
    const hasPartner = hasAtLeast(route, 1, param, context);
    return castBoolean(textOf(values[0] ?? null), true) ? hasPartner : not(hasPartner);
  }
  if (operator.name === 'regex' && !context.policy.options.regex && !view.isUnrestricted) {
    refuse(
      'not_allowed',
      'the operator regex is not accepted here',
      'Use contains, starts or ends.',
    );
  }
  if (operator.name === 'near')
    claimRanking(param, 'distance', clauseContext.isTopLevel && hops.length === 0, context);

  const filter = operator.translate(new PathFilterBuilder(view, at, context), values);
  notePatterns(filter, param, context);
  if (filter.type === 'inPolygon') context.polygon = param;
  return throughHops(hops, filter, param, context);
}

export function planCondition(
  condition: Condition,
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter | undefined {
  if (!clauseContext.element && clauseContext.view === context.policy.view)
    refuseComputed(condition.path, context.policy);
  if (isStray(condition, clauseContext, context)) {
    context.ignored.add(condition.param);
    return undefined;
  }
  const { param, values } = condition;
  const { view, element } = clauseContext;
  const path = element ? joinPath(element.path, condition.path) : condition.path;
  const operator = operatorOf(condition.operator);

  checkPathLength(context.policy.limits, path);
  const array = routeToLength(view, path);
  if (array) {
    checkLimit(context.policy.limits, 'populateDepth', array.hops.length);
    if (!isListed(array.view.rules.filterable, lengthOf(array.at))) refuseFiltering(array.at);
    checkOneLength(array, element);
    checkValues(values, operator, context);
    return planLength(array, operator, values, param, context);
  }

  const route = routeIn(clauseContext, condition.path, context);
  if (!route.hops.some(({ at }) => at.field.reference?.isVariable))
    return planOnRoute(route, condition, clauseContext, context);

  // Under `refPath`, each model that has the path and can hold the value takes part.
  const routes = traverseAll(view, path).filter(
    (one): one is Route => one.at !== undefined && one.at.remainder === undefined,
  );
  for (const one of routes)
    if (!isListed(one.view.rules.filterable, one.at)) refuseFiltering(one.at);
  const filters: Filter[] = [];
  tryEachType(routes, (one) => {
    filters.push(planOnRoute(one, condition, clauseContext, context));
  });
  const saysNoPartner = filters.every(({ type }) => type === 'not');
  return saysNoPartner ? allOf(filters) : anyOf(filters);
}
