import { quote, refuse } from '../errors';
import { limitMessage } from '../limits';
import { isLeaf } from '../schema/field';
import { isMultiValued, type ResolvedPath } from '../schema/schema-info';
import type { SortKey } from '../ir/filter';
import type { SortRequest } from '../syntax/ast';
import type { VisibleSchema } from '../policy/visible-schema';
import type { PlanContext } from './context';
import { isListed, locateVisible } from './paths';

/** Whether a path holds values that can be compared without reading a hidden one. */
export const isVisibleLeaf = (view: VisibleSchema, at: ResolvedPath) =>
  isLeaf(at.field) &&
  at.remainder === undefined &&
  (Boolean(at.field.reference) || view.hiddenUnder(at).isEmpty);

export const isSortable = (view: VisibleSchema, at: ResolvedPath) =>
  isVisibleLeaf(view, at) && isListed(view.rules.sortable, at);

/** The path of the innermost array in which a path names a position. */
const indexedArrayOf = ({ path }: ResolvedPath) => /^(.*)\.\d+(?:\.|$)/.exec(path)?.[1];

/** The server cannot sort by two arrays, even by one position in each. */
function areParallel(a: ResolvedPath, b: ResolvedPath): boolean {
  if (![a, b].every((at) => isMultiValued(at) || at.positional)) return false;
  return isMultiValued(a) || isMultiValued(b) || indexedArrayOf(a) !== indexedArrayOf(b);
}

function addKey(keys: SortKey[], { path, descending }: SortRequest, context: PlanContext): void {
  const { view, limits } = context.policy;
  const at = locateVisible(view, path, limits);
  if (!isVisibleLeaf(view, at)) {
    refuse(
      'not_allowed',
      `expected a path of this document that holds a value, got ${quote(path)}`,
    );
  }
  if (!isListed(view.rules.sortable, at))
    refuse('not_allowed', `sorting by ${quote(path)} is not allowed`);
  const direction = descending ? -1 : 1;
  for (const earlier of keys) {
    if (earlier.at.path === at.path) {
      if (earlier.direction === direction) return;
      refuse('invalid_value', `expected one direction for ${quote(path)}, got both`);
    }
    if (areParallel(at, earlier.at)) {
      const both = `${quote(earlier.at.path)} and ${quote(path)}`;
      refuse('not_allowed', `expected at most one array or Mixed path in a sort, got ${both}`);
    }
  }
  keys.push({ at, direction });
}

export function planSort(asked: readonly SortRequest[] | undefined, context: PlanContext) {
  const { issues, policy } = context;
  // An order that the request itself implies beats the default.
  if (!asked?.[0]) return context.ranking ? [] : policy.defaultSort;
  const keys: SortKey[] = [];
  if (asked.length > policy.limits.sortKeys) {
    issues.add('limit_exceeded', asked[0].param, limitMessage(policy.limits, 'sortKeys'));
    return keys;
  }
  for (const key of asked) {
    try {
      addKey(keys, key, context);
    } catch (error) {
      issues.record(key.param, error);
    }
  }
  return keys;
}
