import { comparableTypeOf, typesPast } from '../../util/bson-order';
import type { PlainObject } from '../../util/objects';
import type { SortKey } from '../../ir/filter';
import { andClause, orClause } from '../../compile/filter/clauses';

/** A place in an order: the values of its first keys, and whether ties with them are inside. */
export interface KeysetBound {
  values: readonly unknown[];
  inclusive: boolean;
}

export const reversed = (keys: readonly SortKey[]): SortKey[] =>
  keys.map((key) => ({ ...key, direction: key.direction === 1 ? -1 : 1 }));

const isNotANumber = (value: unknown) => String(value) === 'NaN';

/**
 * The ranges of one key past a value. A comparison stays within one type, so the other types are
 * asked for by name. No comparison finds an empty array, null or NaN, which sort in that order.
 */
function rangesPast({ direction }: SortKey, value: unknown): PlainObject[] {
  const type = comparableTypeOf(value) ?? 'null';
  const others = { $type: typesPast(type, direction).filter((name) => name !== 'null') };
  if (type === 'null') return direction === 1 ? [others] : [{ $eq: [] }, others];
  const isNumber = type === 'number';
  if (isNumber && isNotANumber(value))
    return [direction === 1 ? { $gte: -Infinity } : { $in: [[], null] }, others];
  if (direction === 1) return [{ $gt: value }, others];
  return [{ $lt: value }, { $in: isNumber ? [[], null, NaN] : [[], null] }, others];
}

/** Documents that tie with an edge on their first `level` keys, and are past it on the next. */
interface Branch {
  level: number;
  clause: PlainObject;
}

/** Each branch is one run of an index, which is why a page costs the same at any depth. */
function branchesPast(keys: readonly SortKey[], { values, inclusive }: KeysetBound): Branch[] {
  const branches: Branch[] = [];
  let ties: PlainObject = {};
  for (const [level, key] of keys.slice(0, values.length).entries()) {
    for (const range of rangesPast(key, values[level])) {
      branches.push({ level, clause: { ...ties, [key.at.path]: range } });
    }
    ties = { ...ties, [key.at.path]: { $eq: values[level] } };
  }
  return inclusive ? [...branches, { level: values.length, clause: ties }] : branches;
}

/** The documents that come after a bound. */
export const afterBound = (keys: readonly SortKey[], edge: KeysetBound): PlainObject =>
  orClause(branchesPast(keys, edge).map(({ clause }) => clause));

/** The documents that come before a bound. One with an array can be on both sides. */
export const beforeBound = (keys: readonly SortKey[], edge: KeysetBound): PlainObject =>
  afterBound(reversed(keys), { ...edge, inclusive: !edge.inclusive });

const sameValue = (a: unknown, b: unknown) =>
  typeof a === 'object' && typeof b === 'object'
    ? comparableTypeOf(a) === comparableTypeOf(b) && JSON.stringify(a) === JSON.stringify(b)
    : Object.is(a, b);

/** The documents after one edge and before another. */
export function betweenBounds(
  keys: readonly SortKey[],
  first: KeysetBound,
  last: KeysetBound,
): PlainObject {
  const differs = last.values.findIndex((value, level) => !sameValue(value, first.values[level]));
  const shared = differs < 0 ? last.values.length : differs;
  const upToLast = branchesPast(reversed(keys), last);
  // Any other pair of branches contradicts itself.
  const boxes = branchesPast(keys, first).flatMap((low) =>
    upToLast
      .filter((high) => Math.min(low.level, high.level) === shared)
      .map((high) => andClause([low.clause, high.clause])),
  );
  return orClause(boxes);
}
