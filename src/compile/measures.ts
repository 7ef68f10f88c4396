import type { Measure } from '../plan/grouping';
import { isMultiValued, type Location } from '../schema/catalog';
import { isPresent, valuesAt } from './expressions';

/** A running figure of a group. Its operator also joins the figures of the group's parts. */
export interface Tally {
  name: string;
  operator: '$sum' | '$min' | '$max';
  /** What one document adds. */
  input: unknown;
}

/** How a function is worked out: by tallies, or as the number of different values in an array. */
export interface Recipe {
  tallies: Tally[];
  distinct?: { name: string; values: unknown };
  result: unknown;
}

type Term = (value: string) => unknown;

const itself: Term = (value) => value;
const oneIf = (test: Term) => (value: string) => ({ $cond: [test(value), 1, 0] });
const isNumber: Term = (value) => ({ $isNumber: value });
/** A sum of 64-bit integers overflows into a double; one of decimals holds 34 digits. */
const asDecimal: Term = (value) => ({ $cond: [isNumber(value), { $toDecimal: value }, 0] });

function tally(name: string, operator: Tally['operator'], at: Location, term: Term): Tally {
  const input = isMultiValued(at)
    ? { [operator]: { $map: { input: valuesAt(at), in: term('$$this') } } }
    : term(`$${at.path}`);
  return { name, operator, input };
}

export function recipeOf({ function: kind, at }: Measure, name: string): Recipe {
  const result = `$${name}`;
  if (!at) return { tallies: [{ name, operator: '$sum', input: { $literal: 1 } }], result };
  const sum = tally(name, '$sum', at, at.field.kind === 'bigint' ? asDecimal : itself);
  switch (kind) {
    case 'count':
      return { tallies: [tally(name, '$sum', at, oneIf(isPresent))], result };
    case 'sum':
      return { tallies: [sum], result };
    case 'min':
    case 'max':
      return { tallies: [tally(name, `$${kind}`, at, itself)], result };
    case 'avg': {
      const count = `${result}n`;
      return {
        tallies: [sum, tally(`${name}n`, '$sum', at, oneIf(isNumber))],
        result: { $cond: [{ $eq: [count, 0] }, null, { $divide: [result, count] }] },
      };
    }
    case 'distinct': {
      const values = { $filter: { input: valuesAt(at), cond: isPresent('$$this') } };
      return { tallies: [], distinct: { name, values }, result };
    }
  }
}
