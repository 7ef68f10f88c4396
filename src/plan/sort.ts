import { quote, refuse } from '../errors';
import type { SortKey } from '../ir/filter';
import { checkPathLength, limitMessage } from '../limits';
import { optionError } from '../policy/check-options';
import type { VisibleSchema } from '../policy/visible-schema';
import { isMultiValued, type ResolvedPath } from '../schema/schema-info';
import type { SortRequest } from '../syntax/ast';
import { refuseComputed } from './computed-fields';
import { planComputedSort } from './computed-sort';
import { PlanContext } from './context';
import { isListed, isVisibleLeaf } from './paths';

export const isSortable = (view: VisibleSchema, at: ResolvedPath) =>
  isVisibleLeaf(view, at) && isListed(view.rules.sortable, at);

/** The path of the innermost array in which a path names a position. */
const indexedArrayOf = ({ path }: ResolvedPath) => /^(.*)\.\d+(?:\.|$)/.exec(path)?.[1];

/** The server cannot sort by two arrays, even by one position in each. */
function areParallel(a: ResolvedPath, b: ResolvedPath): boolean {
  if (![a, b].every((at) => isMultiValued(at) || at.positional)) return false;
  return isMultiValued(a) || isMultiValued(b) || indexedArrayOf(a) !== indexedArrayOf(b);
}

function planKeys(
  request: SortRequest,
  index: number,
  view: VisibleSchema,
  context: PlanContext,
): SortKey[] {
  const { path, descending, modifiers } = request;
  checkPathLength(context.policy.limits, path);
  const at = view.locate(path);
  if (view === context.policy.view) refuseComputed(path, context.policy);
  if (!at || at.remainder !== undefined || modifiers)
    return planComputedSort(request, index, view, context);
  if (!isVisibleLeaf(view, at))
    refuse(
      'not_allowed',
      `expected a path of this document that holds a value, got ${quote(path)}`,
    );
  if (!isListed(view.rules.sortable, at))
    refuse('not_allowed', `sorting by ${quote(path)} is not allowed`);
  return [{ at, direction: descending ? -1 : 1 }];
}

const nameOf = ({ at, computed }: SortKey) =>
  computed ? `${computed.of.name} ${computed.part}` : at.path;

function addKey(keys: SortKey[], key: SortKey, path: string): void {
  for (const earlier of keys) {
    if (nameOf(earlier) === nameOf(key)) {
      if (earlier.direction === key.direction) return;
      refuse('invalid_value', `expected one direction for ${quote(path)}, got both`);
    }
    if (areParallel(key.at, earlier.at)) {
      const both = `${quote((earlier.computed?.of ?? earlier).at.path)} and ${quote(path)}`;
      refuse('not_allowed', `expected at most one array or Mixed path in a sort, got ${both}`);
    }
  }
  keys.push(key);
}

/** A colon also separates keys, so a path that is named like a modifier wins. */
function withoutPathModifiers(request: SortRequest, view: VisibleSchema): SortRequest[] {
  if (!request.modifiers?.every((word) => view.locate(word))) return [request];
  return [
    { ...request, modifiers: undefined },
    ...request.modifiers.map((path) => ({ param: request.param, path, descending: false })),
  ];
}

function planEach(
  asked: readonly SortRequest[],
  view: VisibleSchema,
  context: PlanContext,
): SortKey[] {
  const keys: SortKey[] = [];
  for (const [index, request] of asked
    .flatMap((one) => withoutPathModifiers(one, view))
    .entries()) {
    context.issues.attempt(request.param, () => {
      for (const key of planKeys(request, index, view, context)) addKey(keys, key, request.path);
    });
  }
  return keys;
}

function planDefaultSort({ policy }: PlanContext): readonly SortKey[] {
  if (!('computed' in policy.defaultSort)) return policy.defaultSort;
  const context = new PlanContext(policy);
  const keys = planEach(policy.defaultSort.computed, policy.view.withoutAccessRules, context);
  try {
    context.issues.throwIfAny();
  } catch (error) {
    throw optionError(`in the option ${(error as Error).message.replace(/\.$/, '')}`);
  }
  return keys;
}

export function planSort(
  asked: readonly SortRequest[] | undefined,
  context: PlanContext,
): readonly SortKey[] {
  const { issues, policy } = context;
  // An order that the request itself implies beats the default.
  if (!asked?.[0]) return context.ranking ? [] : planDefaultSort(context);
  if (asked.length <= policy.limits.sortKeys) return planEach(asked, policy.view, context);
  issues.add('limit_exceeded', asked[0].param, limitMessage(policy.limits, 'sortKeys'));
  return [];
}
