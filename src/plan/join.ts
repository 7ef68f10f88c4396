import type { Filter } from '../operators/filter';
import { isMultiValued } from '../schema/catalog';
import type { PlanContext } from './context';

/** Each pair of bounds on an array becomes a clause of its own. */
const MOST_BOUNDS = 16;

/** Joins the ranges on one path, so that on an array they hold for one and the same element. */
export function joinRanges(filters: Filter[], { issues }: PlanContext): Filter[] {
  if (filters.length < 2) return filters;
  const joined: Filter[] = [];
  let positions: Map<string, number> | undefined;
  for (const filter of filters) {
    if (filter.type !== 'range' || !filter.joins) {
      joined.push(filter);
      continue;
    }
    const position = (positions ??= new Map<string, number>()).get(filter.at.path) ?? -1;
    const earlier = position < 0 ? undefined : joined[position];
    if (earlier?.type !== 'range') {
      positions.set(filter.at.path, joined.push(filter) - 1);
      continue;
    }
    if (earlier.bounds.length < MOST_BOUNDS) {
      joined[position] = { ...earlier, bounds: earlier.bounds.concat(filter.bounds) };
    } else if (isMultiValued(filter.at)) {
      issues.add(
        'limit_exceeded',
        filter.at.path,
        `expected at most ${MOST_BOUNDS} bounds on an array`,
      );
    } else {
      joined.push(filter);
    }
  }
  return joined;
}
