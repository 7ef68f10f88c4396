import { allOf, type Filter } from '../operators/filter';
import { isMultiValued } from '../schema/catalog';
import { Positions } from '../positions';
import type { PlanContext } from './context';

/** Each pair of bounds on an array becomes a clause of its own. */
const MOST_BOUNDS = 16;

/** Filters with the same key say one thing together. */
function keyOf(filter: Filter): string | undefined {
  if (filter.type === 'range') return filter.joins ? filter.at.path : undefined;
  if (filter.type !== 'lookup') return undefined;
  if (filter.isSingle) return `${filter.name}\0`;
  const inner = filter.joins ? keyOf(filter.of) : undefined;
  return inner?.endsWith('\0') === false ? `${filter.name}\0${inner}` : undefined;
}

function join(earlier: Filter, later: Filter, context: PlanContext): Filter | undefined {
  if (earlier.type === 'lookup' && later.type === 'lookup') {
    const parts = [earlier.of, later.of].flatMap((of) => (of.type === 'and' ? of.of : of));
    return { ...earlier, of: allOf(joinFilters(parts, context)) };
  }
  if (earlier.type !== 'range' || later.type !== 'range') return undefined;
  if (earlier.bounds.length < MOST_BOUNDS) {
    return { ...earlier, bounds: earlier.bounds.concat(later.bounds) };
  }
  if (isMultiValued(later.at)) {
    const message = `expected at most ${MOST_BOUNDS} bounds on an array`;
    context.issues.add('limit_exceeded', later.at.path, message);
  }
  return undefined;
}

/**
 * Joins the ranges on one path, so that on an array they hold for one and the same element, and
 * the conditions through one reference, so that they need one look-up.
 */
export function joinFilters(filters: Filter[], context: PlanContext): Filter[] {
  if (filters.length < 2) return filters;
  const joined: Filter[] = [];
  let positions: Positions | undefined;
  for (const filter of filters) {
    const key = keyOf(filter);
    const position = key === undefined ? undefined : positions?.get(key);
    const both =
      position === undefined ? undefined : join(joined[position] as Filter, filter, context);
    if (both && position !== undefined) {
      joined[position] = both;
    } else {
      if (key !== undefined) (positions ??= new Positions()).set(key, joined.length);
      joined.push(filter);
    }
  }
  return joined;
}
