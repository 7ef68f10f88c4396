import { isMultiValued, type ResolvedPath } from '../../schema/schema-info';
import type { Measure } from '../../plan/grouping';
import { isPresent, valuesAt } from './expressions';

/** A running figure of a group. Its operator also joins the figures of the group's parts. */
export interface Accumulator {
  name: string;
  operator: '$sum' | '$min' | '$max';
  /** What one document adds. */
  input: unknown;
}

/** How a function is worked out: by accumulators, or as the number of different values in an array. */
export interface AggregatePlan {
  accumulators: Accumulator[];
  distinct?: { name: string; values: unknown };
  result: unknown;
}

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

export function compileMeasure({ function: kind, at }: Measure, name: string): AggregatePlan {
  const result = `$${name}`;
  if (!at) return { accumulators: [{ name, operator: '$sum', input: { $literal: 1 } }], result };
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
    case 'distinct': {
      const values = { $filter: { input: valuesAt(at), cond: isPresent('$$this') } };
      return { accumulators: [], distinct: { name, values }, result };
    }
  }
}
