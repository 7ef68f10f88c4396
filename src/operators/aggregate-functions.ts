import { type Field, type Kind, mayHold, NUMERIC_KINDS } from '../schema/field';
import { ORDERED_KINDS } from './table';

const SUMMED: Kind[] = [...NUMERIC_KINDS, 'mixed'];
const RANKED: Kind[] = [...SUMMED, 'date'];

/** The functions of `aggregate`, and the kinds of path that each takes. `median` stands for `p1` to `p99` too. */
const FUNCTIONS = {
  count: 'any',
  sum: SUMMED,
  avg: SUMMED,
  min: ORDERED_KINDS,
  max: ORDERED_KINDS,
  distinct: 'any',
  median: RANKED,
  stddev: SUMMED,
  variance: SUMMED,
  values: 'any',
  first: 'any',
  last: 'any',
} satisfies Record<string, readonly Kind[] | 'any'>;

export type FunctionName = keyof typeof FUNCTIONS;

export const FUNCTION_NAMES = Object.keys(FUNCTIONS) as FunctionName[];

export const TIME_UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute'] as const;

export type TimeUnit = (typeof TIME_UNITS)[number];

export interface TimeBucket {
  unit: TimeUnit;
  /** How many units. */
  size: number;
}

/** A span of time, or a bin of numbers. */
export type Bucket = TimeBucket | { width: number };

export const functionsFor = (field: Field) =>
  FUNCTION_NAMES.filter((name) => {
    const on = FUNCTIONS[name];
    return on === 'any' || mayHold(field, on);
  });

export const takesBuckets = (field: Field) => mayHold(field, ['date', 'mixed']);
export const takesBins = (field: Field) => mayHold(field, SUMMED);
