import { allOf, type Filter } from '../../ir/filter';
import { isMultiValued } from '../../schema/schema-info';
import type { PlanContext } from '../context';

/** On an array, each pair of bounds becomes a clause, so their number must stay small. */
const MAX_BOUNDS = 16;

/** Filters with the same key are merged: ranges on one path, or subqueries through one reference. */
function mergeKey(filter: Filter): string | undefined {
  if (filter.type === 'range') return filter.mergeable ? filter.at.path : undefined;
  if (filter.type !== 'subquery') return undefined;
  const name = `${filter.name} ${filter.model.modelName}`;
  if (filter.isSingle) return `${name}\0`;
  const inner = filter.mergeable ? mergeKey(filter.of) : undefined;
  return inner?.endsWith('\0') === false ? `${name}\0${inner}` : undefined;
}

function merge(earlier: Filter, later: Filter, context: PlanContext): Filter | undefined {
  if (earlier.type === 'subquery' && later.type === 'subquery') {
    const parts = [earlier.of, later.of].flatMap((of) => (of.type === 'and' ? of.of : of));
    return { ...earlier, of: allOf(mergeFilters(parts, context)) };
  }
  if (earlier.type !== 'range' || later.type !== 'range') return undefined;
  if (earlier.bounds.length < MAX_BOUNDS) {
    return { ...earlier, bounds: earlier.bounds.concat(later.bounds) };
  }
  if (isMultiValued(later.at)) {
    const message = `expected at most ${MAX_BOUNDS} bounds on an array`;
    context.issues.add('limit_exceeded', later.at.path, message);
  }
  return undefined;
}

/**
 * Joins the ranges on one path, so that on an array they hold for one and the same element, and
 * the conditions through one reference, so that they need one look-up.
 */
export function mergeFilters(filters: Filter[], context: PlanContext): Filter[] {
  const joined: Filter[] = [];
  const positions = new Map<string, number>();
  for (const filter of filters) {
    const key = mergeKey(filter);
    const position = key === undefined ? undefined : positions.get(key);
    const both =
      position === undefined ? undefined : merge(joined[position] as Filter, filter, context);
    if (both && position !== undefined) {
      joined[position] = both;
    } else {
      if (key !== undefined) positions.set(key, joined.length);
      joined.push(filter);
    }
  }
  return joined;
}
