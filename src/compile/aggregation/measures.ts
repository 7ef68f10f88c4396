import type { Grouping, GroupKey, Measure } from '../../plan/grouping';
import { isMultiValued, type ResolvedPath } from '../../schema/schema-info';
import type { PlainObject } from '../../util/objects';
import { isPresent, valuesAt } from './expressions';

/** A running figure of a group. Its operator also joins the figures of the group's parts. */
export interface Accumulator {
  name: string;
  operator: '$sum' | '$min' | '$max';
  /** What one document adds. */
  input: unknown;
  /** For `first` and `last`: the key whose date belongs in the input, once a join has brought it. */
  datedBy?: GroupKey | undefined;
}

/** How a function is worked out: by accumulators, or from each different value in the group. */
export interface AggregatePlan {
  accumulators: Accumulator[];
  /** `pick` is the accumulator over the different values. If `isRanked`, it may read `$place`, `$upTo` and `$all`. */
  distinct?: {
    name: string;
    values: unknown;
    isRanked: boolean;
    pick: (isOwn: unknown) => PlainObject;
  };
  result: unknown;
}

/** What each document adds to a plain `count`. */
export const ONE = { $literal: 1 };

type Term = (value: string) => unknown;

const itself: Term = (value) => value;
const oneIf = (test: Term) => (value: string) => ({ $cond: [test(value), 1, 0] });
const isNumber: Term = (value) => ({ $isNumber: value });
/** A sum of 64-bit integers overflows into a double; one of decimals holds 34 digits. */
const asDecimal: Term = (value) => ({ $cond: [isNumber(value), { $toDecimal: value }, 0] });

function accumulate(
  name: string,
  operator: Accumulator['operator'],
  at: ResolvedPath,
  term: Term,
): Accumulator {
  const input = isMultiValued(at)
    ? { [operator]: { $map: { input: valuesAt(at), in: term('$$this') } } }
    : term(`$${at.path}`);
  return { name, operator, input };
}

const valuesWhere = (at: ResolvedPath, test: Term) => ({
  $filter: { input: valuesAt(at), cond: test('$$this') },
});

const ofDistinct = (
  name: string,
  values: unknown,
  isRanked: boolean,
  pick: (isOwn: unknown) => PlainObject,
): AggregatePlan => ({
  accumulators: [],
  distinct: { name, values, isRanked, pick },
  result: `$${name}`,
});

export function compileMeasure(
  { function: kind, at, percent = 50 }: Measure,
  name: string,
  { keys, maxValues }: Grouping,
): AggregatePlan {
  const result = `$${name}`;
  if (!at) return { accumulators: [{ name, operator: '$sum', input: ONE }], result };
  const sum = accumulate(name, '$sum', at, at.field.kind === 'bigint' ? asDecimal : itself);
  switch (kind) {
    case 'count':
      return { accumulators: [accumulate(name, '$sum', at, oneIf(isPresent))], result };
    case 'sum':
      return { accumulators: [sum], result };
    case 'min':
    case 'max':
      return { accumulators: [accumulate(name, `$${kind}`, at, itself)], result };
    case 'avg': {
      const count = `${result}n`;
      return {
        accumulators: [sum, accumulate(`${name}n`, '$sum', at, oneIf(isNumber))],
        result: { $cond: [{ $eq: [count, 0] }, null, { $divide: [result, count] }] },
      };
    }
    case 'stddev':
    case 'variance': {
      const [count, total, squares] = [`${result}n`, result, `${result}q`];
      const square: Term = (value) => ({ $multiply: [asDecimal(value), asDecimal(value)] });
      // With 34 digits, the difference keeps its precision even far from zero.
      const spread = { $subtract: [squares, { $divide: [{ $multiply: [total, total] }, count] }] };
      // Rounding may leave it just under zero. `$max` would also make 0 of a NaN.
      const variance = { $toDouble: { $abs: { $divide: [spread, count] } } };
      return {
        accumulators: [
          accumulate(name, '$sum', at, asDecimal),
          accumulate(`${name}q`, '$sum', at, square),
          accumulate(`${name}n`, '$sum', at, oneIf(isNumber)),
        ],
        result: {
          $cond: [{ $eq: [count, 0] }, null, kind === 'stddev' ? { $sqrt: variance } : variance],
        },
      };
    }
    case 'first':
    case 'last': {
      const key = keys.find(({ bucket }) => bucket && 'unit' in bucket);
      const datedBy = key?.links.length ? key : undefined;
      const date = datedBy ? undefined : key?.at.path;
      const value = isMultiValued(at)
        ? { [`$${kind}`]: valuesWhere(at, isPresent) }
        : `$${at.path}`;
      // Objects compare by their values in order.
      const dated = { date: date ? { $ifNull: [`$${date}`, null] } : 0, id: '$_id', value };
      const operator = kind === 'first' ? '$min' : '$max';
      return {
        accumulators: [
          { name, operator, input: { $cond: [isPresent(value), dated, null] }, datedBy },
        ],
        result: `${result}.value`,
      };
    }
    case 'distinct':
      return ofDistinct(name, valuesWhere(at, isPresent), false, (isOwn) => ({
        $sum: { $cond: [isOwn, 1, 0] },
      }));
    case 'median': {
      const isRanked: Term =
        at.field.kind === 'date' ? (value) => ({ $eq: [{ $type: value }, 'date'] }) : isNumber;
      // The nearest rank: the lowest value with at least that share of the values at or below it.
      const reaches = { $gte: [{ $multiply: ['$upTo', 100] }, { $multiply: ['$all', percent] }] };
      return ofDistinct(name, valuesWhere(at, isRanked), true, (isOwn) => ({
        $min: { $cond: [{ $and: [isOwn, reaches] }, '$_id.value', null] },
      }));
    }
    case 'values': {
      // One past the limit shows that there are too many.
      const isListed = { $lte: ['$place', maxValues + 1] };
      const listed = ofDistinct(name, valuesWhere(at, isPresent), true, (isOwn) => ({
        $push: { $cond: [{ $and: [isOwn, isListed] }, '$_id.value', '$$REMOVE'] },
      }));
      return { ...listed, result: { $sortArray: { input: result, sortBy: 1 } } };
    }
  }
}
