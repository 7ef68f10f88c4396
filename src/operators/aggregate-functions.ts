import { mayHold, NUMERIC_KINDS, type Field, type Kind } from '../schema/field';
import { ORDERED_KINDS } from './table';

const SUMMED: Kind[] = [...NUMERIC_KINDS, 'mixed'];

/** The functions of `aggregate`, and the kinds of path that each takes. */
const FUNCTIONS = {
  count: 'any',
  sum: SUMMED,
  avg: SUMMED,
  min: ORDERED_KINDS,
  max: ORDERED_KINDS,
  distinct: 'any',
} satisfies Record<string, readonly Kind[] | 'any'>;

export type FunctionName = keyof typeof FUNCTIONS;

export const FUNCTION_NAMES = Object.keys(FUNCTIONS) as FunctionName[];

export const BUCKETS = ['year', 'quarter', 'month', 'week', 'day', 'hour'] as const;

export type Bucket = (typeof BUCKETS)[number];

export const functionsFor = (field: Field) =>
  FUNCTION_NAMES.filter((name) => {
    const on = FUNCTIONS[name];
    return on === 'any' || mayHold(field, on);
  });

export const takesBuckets = (field: Field) => mayHold(field, ['date', 'mixed']);
