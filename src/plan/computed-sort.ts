/** Sorts by what a document does not store: a partner's value, a length, a place in an enum. */

import { quote, refuse } from '../errors';
import { COMPUTED, type ComputedValue, type SortKey } from '../ir/filter';
import { checkLimit, checkPathLength } from '../limits';
import { follow } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import type { Field } from '../schema/field';
import { isMultiValued } from '../schema/schema-info';
import { customisesJson } from '../schema/to-json';
import type { SortRequest } from '../syntax/ast';
import type { PlanContext } from './context';
import { checkOneLength } from './filter/length';
import { isSingleHop, planLink } from './filter/subqueries';
import { isListed, isVisibleLeaf, lengthOf, type Route, routeTo, routeToLength } from './paths';
import { pathTypeIn } from './reader-context';

const NUMBER_FIELD: Field = { kind: 'number', depth: 0 };

function kindOf(
  route: Route,
  isLength: boolean,
  { path, modifiers = [] }: SortRequest,
): ComputedValue['as'] {
  const { view, at, hops } = route;
  if (!hops.every(isSingleHop) || at.positional || hops.some((hop) => hop.at.positional)) {
    refuse(
      'not_allowed',
      `expected a path with no array position, through references to single documents of one model, got ${quote(path)}`,
    );
  }
  if (modifiers.includes('nullsfirst') && modifiers.includes('nullslast'))
    refuse('invalid_value', 'expected nullsfirst or nullslast, got both');
  const isDeclared = modifiers.includes('declared');
  if (isDeclared && (isLength || !at.field.enum || isMultiValued(at))) {
    refuse(
      'not_allowed',
      `expected a path with an enum and a single value before :declared, got ${quote(path)}`,
    );
  }
  if (isLength) {
    checkOneLength(route);
    return at.field.kind === 'virtual' ? 'count' : 'length';
  }
  if (!isVisibleLeaf(view, at))
    refuse('not_allowed', `expected a path that holds a value, got ${quote(path)}`);
  return isDeclared ? 'position' : 'value';
}

/** The keys for one item of a sort. `index` makes their paths unique. */
export function planComputedSort(
  request: SortRequest,
  index: number,
  start: VisibleSchema,
  context: PlanContext,
): SortKey[] {
  const { param, path, descending, modifiers = [] } = request;
  const { view: visible, limits } = context.policy;
  checkPathLength(limits, path);
  const array = routeToLength(start, path);
  const route = array ?? routeTo(start, path, limits);
  const { view, at } = route;
  const as = kindOf(route, array !== undefined, request);
  if (!isListed(view.rules.sortable, array ? lengthOf(at) : at))
    refuse('not_allowed', `sorting by ${quote(path)} is not allowed`);

  const hops = as === 'count' ? [...route.hops, follow(view, at)] : route.hops;
  checkLimit(limits, 'populateDepth', hops.length);
  const of: ComputedValue = {
    name: [
      [...route.hops.map((hop) => hop.at.path), at.path].join('.'),
      as,
      ...modifiers.toSorted(),
    ].join(':'),
    param,
    links: hops.map((hop) => planLink(hop, 'sorting', param, context)),
    at,
    as,
    ranksNull: modifiers.length > 0,
    isVisible: pathTypeIn(visible.withoutAllowLists, path) !== undefined,
    isShown: route.hops.every(({ to }) => !customisesJson(to.model, to.schemaInfo)),
  };
  const keyOf = (part: 'rank' | 'value', direction: 1 | -1): SortKey => {
    const keys = [COMPUTED, `${part}${index}`];
    const isStored = part === 'value' && as === 'value';
    const shape = isStored
      ? { field: at.field, arrays: at.arrays }
      : { field: NUMBER_FIELD, arrays: [] };
    return {
      at: { ...at, ...shape, path: keys.join('.'), keys, indexed: false },
      direction,
      computed: { part, of },
    };
  };
  return [
    keyOf('rank', modifiers.includes('nullsfirst') ? -1 : 1),
    keyOf('value', descending ? -1 : 1),
  ];
}
