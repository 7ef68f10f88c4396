/** Conditions on the length of an array, or on the number of a virtual's partners. */

import { quote, refuse } from '../../errors';
import { allOf, anyOf, type Filter, not } from '../../ir/filter';
import { textOf, type Value } from '../../ir/value';
import type { Operator } from '../../operators/table';
import { follow } from '../../policy/references';
import type { ResolvedPath } from '../../schema/schema-info';
import { isUnder } from '../../util/objects';
import { castInteger } from '../cast/numbers';
import type { PlanContext } from '../context';
import type { Route } from '../paths';
import { isSingleHop, localPath, planSubquery, throughHops } from './subqueries';

/** The one test that all the others are made of. A missing array has no elements. */
export function hasAtLeast(
  { hops, view, at }: Route,
  count: number,
  param: string,
  context: PlanContext,
): Filter {
  if (count <= 0) return allOf([]);
  const atom: Filter =
    at.field.kind === 'virtual'
      ? {
          ...planSubquery(follow(view, at), allOf([]), param, context),
          minCount: count,
          isSingle: false,
          mergeable: false,
        }
      : {
          type: 'exists',
          at: {
            ...at,
            path: `${at.path}.${count - 1}`,
            positional: true,
            castsAsIs: false,
            depth: 0,
            arrays: at.arrays.slice(0, -1),
          },
        };
  return throughHops(hops, atom, param, context);
}

/** Refuses a length of which one document can have several. `element` is that of an enclosing `some`. */
export function checkOneLength({ hops, view, at }: Route, element?: ResolvedPath): void {
  const outer =
    at.field.kind === 'virtual' ? localPath(follow(view, at)).arrays : at.arrays.slice(0, -1);
  const isInside = (array: { path: string }) =>
    hops.length === 0 && element && isUnder(element.path, array.path);
  if (hops.every(isSingleHop) && outer.every(isInside)) return;
  refuse(
    'not_allowed',
    `expected one length for each document, but ${quote(at.path)} lies in an array or behind many references`,
    'Ask about one element with some.',
  );
}

const OPERATORS = 'in, nin, ne, exact, gt, gte, lt, lte, between';

export function planLength(
  route: Route,
  { name }: Operator,
  values: readonly Value[],
  param: string,
  context: PlanContext,
): Filter {
  const atLeast = (count: number) => hasAtLeast(route, count, param, context);
  const between = (low: number, high: number) => allOf([atLeast(low), not(atLeast(high + 1))]);
  const counts = () => values.map((value) => castInteger(textOf(value)));
  const among = () => anyOf([...new Set(counts())].map((count) => between(count, count)));
  const at = (index: number) => counts()[index] ?? 0;
  switch (name) {
    case 'in':
    case 'exact':
      return among();
    case 'nin':
    case 'ne':
      return not(among());
    case 'gt':
      return atLeast(at(0) + 1);
    case 'gte':
      return atLeast(at(0));
    case 'lt':
      return not(atLeast(at(0)));
    case 'lte':
      return not(atLeast(at(0) + 1));
    case 'between':
      return between(at(0), at(1));
    default:
      return refuse(
        'not_allowed',
        `the operator ${name} does not apply to a length; expected one of ${OPERATORS}`,
      );
  }
}
