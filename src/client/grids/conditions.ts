// The conditions that every grid's filters are made of.
import type { Where } from '../where';

/** Throws for a filter or sort that no query expresses. `what` names it. */
export function unsupported(adapter: string, column: string, what: string): never {
  throw new TypeError(`${adapter}: column "${column}": ${what} cannot be expressed as a query.`);
}

/** Holds for no row. */
export const never = (path: string): Where => ({ [path]: { in: [] } });

/** Holds for every row. Unlike `{}`, it may be a branch of `or`. */
export const always = (path: string): Where => ({ [path]: { nin: [] } });

/** Null, missing or `''`. The server has no test for text of spaces alone. */
export const blank = (path: string): Where => ({ [path]: { isempty: true } });

export const notBlank = (path: string): Where => ({ [path]: { isempty: false } });

/** Holds wherever `where` does not, so also for null and missing values. */
export const not = (where: Where): Where => ({ not: where });

/** Every condition holds. Of none, this gives `{}`. */
export function allOf(conditions: readonly Where[]): Where {
  return conditions.length > 1 ? { and: conditions } : (conditions[0] ?? {});
}

/** Some condition holds. Of none, this gives `{}`: to a grid, no conditions mean no filter. */
export function anyOf(conditions: readonly Where[]): Where {
  return conditions.length > 1 ? { or: conditions } : (conditions[0] ?? {});
}
