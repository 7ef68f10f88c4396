import { refuse } from '../../errors';
import type { Filter } from '../../ir/filter';
import { textOf, type Value } from '../../ir/value';
import { checkLimit } from '../../limits';
import { type Operator, operatorOf } from '../../operators/table';
import type { Condition } from '../../syntax/ast';
import { joinPath } from '../../util/objects';
import type { PlanContext } from '../context';
import { isListed, type Route, routeTo } from '../paths';
import { checkApplies, checkCount } from './applicable';
import { PathFilterBuilder } from './builder';
import { claimRanking, type ClauseContext, refuseFiltering } from './clause-context';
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

/** A bare parameter that is like no path may be the app's own. */
const isStray = ({ optional, path }: Condition, { view }: ClauseContext, context: PlanContext) =>
  optional === true &&
  !context.policy.options.strict &&
  !view.locate(path) &&
  !view.resembles(path);

export function planCondition(
  condition: Condition,
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter | undefined {
  if (isStray(condition, clauseContext, context)) return undefined;
  const { param, values } = condition;
  const { hops, view, at } = routeIn(clauseContext, condition.path, context);
  if (!isListed(view.rules.filterable, at)) refuseFiltering(at);

  const operator = operatorOf(condition.operator);
  checkApplies(operator, view, at, values);
  checkValues(values, operator, context);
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
  return hops.length > 0 ? throughHops(hops, filter, param, context) : filter;
}
