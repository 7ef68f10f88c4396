// What each of TanStack Table's built-in filter functions means.
import type { Scalar } from '../conditions';
import type { Where } from '../where';
import { allOf, anyOf, blank, notBlank, unsupported } from './conditions';
import { isMissing, oneOf } from './values';

export const refuse = (column: string, what: string) =>
  unsupported('fromTanStackTable', column, what);

/** Gives `undefined` for a value that makes the table remove the filter. */
type Filter = (path: string, value: unknown) => Where | undefined;

const isDate = (value: unknown): value is Date =>
  Object.prototype.toString.call(value) === '[object Date]';

const scalar = (path: string, value: unknown) =>
  typeof value === 'object' && !isDate(value)
    ? refuse(path, 'an array or object in place of one value')
    : (value as string | number | bigint | boolean | Date);

const text =
  (operator: 'contains' | 'starts' | 'ends' | 'iexact' | 'eq'): Filter =>
  (path, value) => ({ [path]: { [operator]: String(scalar(path, value)) } });

const equals: Filter = (path, value) => ({ [path]: { eq: scalar(path, value) } });

const listOf = (path: string, value: unknown): unknown[] =>
  Array.isArray(value) ? value : refuse(path, 'one value in place of an array');

const list =
  (build: (path: string, values: Scalar[]) => Where): Filter =>
  (path, value) => {
    const values = listOf(path, value) as Scalar[];
    return values.length > 0 ? build(path, values) : undefined;
  };

/** `some` makes the server refuse a path of text, where the table would look for substrings. */
const includesSome = (path: string, values: Scalar[]): Where => ({
  [path]: { some: { in: values } },
});

const pair =
  (build: (path: string, low: unknown, high: unknown) => Where): Filter =>
  (path, value) => {
    const [low, high] = listOf(path, value);
    return isMissing(low) && isMissing(high) ? undefined : build(path, low, high);
  };

// Ranges

/** An end that cannot be read is open, and reversed ends are swapped. Null is in no range. */
const range = (read: (end: unknown) => number, write: (end: number) => number | Date) =>
  pair((path, low, high) => {
    const ends = [read(low), read(high)] as [number, number];
    const [min, max] = ends[0] > ends[1] ? [ends[1], ends[0]] : ends;
    const bound = (end: number, open: number) =>
      Number.isNaN(end) || end === open ? undefined : write(end);
    const [gte, lte] = [bound(min, -Infinity), bound(max, Infinity)];
    return { [path]: gte === undefined && lte === undefined ? { isnull: false } : { gte, lte } };
  });

const readNumber = (end: unknown) => parseFloat(String(end));

const readTime = (end: unknown) =>
  isMissing(end) ? NaN : new Date(end as Date | string | number).getTime();

// Comparisons

/**
 * The table counts null as 0 here. It tells "equal" by `===`, which never holds for a Date or for
 * a number given as text, and has "less" as the opposite of "greater or equal".
 */
function compare(path: string, side: 'gt' | 'lt', orEqual: boolean, value: unknown): Where {
  const number = Number(value);
  if (Number.isNaN(number)) refuse(path, `a comparison with the text "${String(value)}"`);
  const isAbove = side === 'gt';
  const equalPasses = typeof value === 'number' ? orEqual : !isAbove;
  const bounded = { [path]: { [equalPasses ? `${side}e` : side]: isDate(value) ? value : number } };
  // A bound of null is identical to null, and not to a missing value.
  if (value === null && orEqual === isAbove) {
    return anyOf([bounded, { [path]: { isnull: true, exists: isAbove } }]);
  }
  return number < 0 === isAbove ? anyOf([bounded, { [path]: { isnull: true } }]) : bounded;
}

const comparison =
  (side: 'gt' | 'lt', orEqual: boolean): Filter =>
  (path, value) =>
    compare(path, side, orEqual, scalar(path, value));

/** Unlike a range, this drops a high end that is below the low one. */
const between = (orEqual: boolean) =>
  pair((path, low, high) => {
    const [hasLow, hasHigh] = [low, high].map((end) => end !== '' && end !== undefined);
    const isReversed = hasLow && Number(low) > Number(high);
    return allOf([
      ...(hasLow ? [compare(path, 'gt', orEqual, low)] : []),
      ...(hasHigh && !isReversed ? [compare(path, 'lt', orEqual, high)] : []),
    ]);
  });

/** Made on demand, so that a bundle without this adapter can leave it out. */
const filters = (): Record<string, Filter> => ({
  includesString: text('contains'),
  startsWith: text('starts'),
  endsWith: text('ends'),
  equalsString: text('iexact'),
  equalsStringSensitive: text('eq'),
  equals,
  weakEquals: equals,
  empty: (path, value) => (value === false ? undefined : blank(path)),
  notEmpty: (path, value) => (value === false ? undefined : notBlank(path)),
  greaterThan: comparison('gt', false),
  greaterThanOrEqualTo: comparison('gt', true),
  lessThan: comparison('lt', false),
  lessThanOrEqualTo: comparison('lt', true),
  between: between(false),
  betweenInclusive: between(true),
  inNumberRange: range(readNumber, Number),
  inDateRange: range(readTime, (time) => new Date(time)),
  arrHas: list(oneOf),
  arrIncludes: list(includesSome),
  arrIncludesSome: list(includesSome),
  arrIncludesAll: list((path, values) => ({ [path]: { all: values } })),
});

const isNumeric = (end: unknown) => !isDate(end) && !Number.isNaN(Number(end));
const isDated = (end: unknown) => isDate(end) || /^\d{4}-\d\d-\d\d(?:$|T)/.test(String(end));

/** The table chooses by a column's data, which is on the server. The filter's value stands in. */
function automatic(value: unknown): string {
  if (!Array.isArray(value)) return typeof value === 'string' ? 'includesString' : 'equals';
  const ends = value.filter((end) => !isMissing(end));
  if (value.length === 2 && ends.every(isNumeric)) return 'inNumberRange';
  return value.length === 2 && ends.every(isDated) ? 'inDateRange' : 'arrIncludes';
}

/** The condition of a `filterFn` with this value, or none if the value is blank. */
export function filterCondition(
  path: string,
  filterFn: unknown,
  value: unknown,
): Where | undefined {
  if (typeof filterFn !== 'string') {
    return refuse(path, 'a filterFn that is a function, and not the name of a built-in one,');
  }
  const name = filterFn === 'auto' ? automatic(value) : filterFn;
  const known = filters();
  const filter = Object.hasOwn(known, name) ? known[name] : undefined;
  if (!filter) return refuse(path, `the filterFn "${name}"`);
  return isMissing(value) ? undefined : filter(path, value);
}
