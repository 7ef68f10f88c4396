import { quote, refuse } from '../errors';
import { didYouMean } from '../util/suggest';
import { NUMERIC_KINDS, type Kind } from '../schema/field';
import { allOf, anyOf, not, type Comparison, type Filter } from '../ir/filter';
import type { Value } from '../ir/value';

/** The path that a condition is about. Its methods cast the values, or refuse them. */
export interface FilterBuilder {
  /** Any of the values; strings follow the `match` option. */
  matches(values: readonly Value[]): Filter;
  equals(values: readonly Value[]): Filter;
  hasText(value: Value, place: 'anywhere' | 'start' | 'end'): Filter;
  compares(comparison: Comparison, value: Value): Filter;
  between(low: Value, high: Value): Filter;
  mod(divisor: Value, remainder: Value): Filter;
  equalsIgnoringCase(values: readonly Value[]): Filter;
  isNull(value: Value): Filter;
  isEmpty(value: Value): Filter;
  exists(value: Value): Filter;
  hasSize(value: Value): Filter;
  hasType(values: readonly Value[]): Filter;
  isSequence(values: readonly Value[]): Filter;
  isNear(values: readonly Value[]): Filter;
  isWithin(values: readonly Value[]): Filter;
}

export interface Operator {
  name: OperatorName | ReaderOperator;
  summary: string;
  /**
   * `list`: any number of items. `whole`: a list, except that text is never split. `one`: a single
   * value, never split. A pair of numbers: the least and most items. `conditions`: a group.
   */
  takes: 'list' | 'whole' | 'one' | 'conditions' | readonly [number, number];
  /** The paths that it applies to: by kind, or by what else they must be. */
  on: readonly Kind[] | 'any' | 'array' | 'geo';
  /** How to write its value, where the field's type does not say. */
  form?: string;
  translate(builder: FilterBuilder, values: readonly Value[]): Filter;
}

const TEXT: Kind[] = ['string', 'mixed'];
export const ORDERED_KINDS: Kind[] = [
  ...TEXT,
  ...NUMERIC_KINDS,
  'date',
  'objectId',
  'uuid',
  'custom',
];
const VALUED: Kind[] = [...ORDERED_KINDS, 'boolean'];

type Entry = Omit<Operator, 'name'>;

const comparing = (comparison: Comparison, summary: string): Entry => ({
  summary,
  takes: 'one',
  on: ORDERED_KINDS,
  translate: (builder, [value = null]) => builder.compares(comparison, value),
});

const finding = (place: 'anywhere' | 'start' | 'end', summary: string): Entry => ({
  summary,
  takes: 'one',
  on: TEXT,
  translate: (builder, values) => anyOf(values.map((value) => builder.hasText(value, place))),
});

const TABLE = {
  in: {
    summary: 'Any of a comma list',
    takes: 'list',
    on: VALUED,
    translate: (builder, values) => builder.matches(values),
  },
  nin: {
    summary: 'None of a comma list',
    takes: 'list',
    on: VALUED,
    translate: (builder, values) => not(builder.matches(values)),
  },
  all: {
    summary: 'All of a comma list',
    takes: 'list',
    on: VALUED,
    translate: (builder, values) =>
      values.length > 0 ? allOf(values.map((value) => builder.matches([value]))) : anyOf([]),
  },
  ne: {
    summary: 'The opposite of a plain value',
    takes: 'list',
    on: VALUED,
    translate: (builder, values) => not(builder.matches(values)),
  },
  exact: {
    summary: 'Equal, whole and case-sensitive',
    takes: 'whole',
    on: VALUED,
    translate: (builder, values) => builder.equals(values),
  },
  iexact: {
    summary: 'Equal to one of a comma list, ignoring case',
    takes: 'list',
    on: TEXT,
    translate: (builder, values) => builder.equalsIgnoringCase(values),
  },
  contains: finding('anywhere', 'Contains the text, ignoring case'),
  starts: finding('start', 'Starts with the text, ignoring case'),
  ends: finding('end', 'Ends with the text, ignoring case'),
  gt: comparing('gt', 'Greater than'),
  gte: comparing('gte', 'At least'),
  lt: comparing('lt', 'Less than'),
  lte: comparing('lte', 'At most'),
  between: {
    summary: 'Between two values, both included',
    takes: [2, 2],
    on: ORDERED_KINDS,
    form: 'low,high',
    translate: (builder, [low = null, high = null]) => builder.between(low, high),
  },
  mod: {
    summary: 'Leaves the remainder when divided',
    takes: [2, 2],
    on: [...NUMERIC_KINDS, 'mixed'],
    form: 'divisor,remainder',
    translate: (builder, [divisor = null, remainder = null]) => builder.mod(divisor, remainder),
  },
  exists: {
    summary: 'Present, or with false, missing',
    takes: 'one',
    on: 'any',
    form: 'true or false',
    translate: (builder, [value = null]) => builder.exists(value),
  },
  isnull: {
    summary: 'Null or missing, or with false, neither',
    takes: 'one',
    on: 'any',
    form: 'true or false',
    translate: (builder, [value = null]) => builder.isNull(value),
  },
  isempty: {
    summary: 'Null, missing, an empty text or an empty array',
    takes: 'one',
    on: 'any',
    form: 'true or false',
    translate: (builder, [value = null]) => builder.isEmpty(value),
  },
  size: {
    summary: 'The length of the array',
    takes: 'one',
    on: 'array',
    form: 'a whole number',
    translate: (builder, [value = null]) => builder.hasSize(value),
  },
  some: {
    summary: 'One element meets all the conditions',
    takes: 'conditions',
    on: 'array',
    translate: (builder, values) => builder.matches(values),
  },
  near: {
    summary: 'Near a point, nearest first; the radius is miles, or has a unit (km, m, mi)',
    takes: [2, 3],
    on: 'geo',
    form: 'lat,lon or lat,lon,radius',
    translate: (builder, values) => builder.isNear(values),
  },
  within: {
    summary: "Inside a map's viewport or a polygon",
    takes: [4, Infinity],
    on: 'geo',
    form: 'south,west,north,east, or three or more lat,lon pairs',
    translate: (builder, values) => builder.isWithin(values),
  },
  regex: {
    summary: 'Matches a pattern, case-sensitive unless written /pattern/i',
    takes: 'one',
    on: TEXT,
    translate: (builder, values) => builder.equals(values),
  },
} satisfies Record<string, Entry>;

/** What other syntaxes can ask for, but the native one has no word for. */
const READERS_ONLY = {
  type: {
    summary: 'Stored as one of these BSON types',
    takes: 'list',
    on: 'any',
    translate: (builder, values) => builder.hasType(values),
  },
  sequence: {
    summary: 'An array of just these values, in order; on any other path, one of them',
    takes: 'list',
    on: VALUED,
    translate: (builder, values) => builder.isSequence(values),
  },
} satisfies Record<string, Entry>;

const ALIASES = { eq: 'exact', not: 'ne' } as const;

export type OperatorName = keyof typeof TABLE;
export type ReaderOperator = keyof typeof READERS_ONLY;
export type OperatorSpelling = OperatorName | keyof typeof ALIASES;

const listed = (table: Record<string, Entry>): Operator[] =>
  Object.entries(table).map(([name, entry]) => ({ name: name as Operator['name'], ...entry }));

/** The operators of the native syntax. */
export const OPERATORS: readonly Operator[] = listed(TABLE);

const bySpelling = new Map<string, Operator | undefined>(OPERATORS.map((one) => [one.name, one]));
for (const [alias, name] of Object.entries(ALIASES)) bySpelling.set(alias, bySpelling.get(name));

export const operatorNamed = (word: string) =>
  bySpelling.get(word) ?? bySpelling.get(word.trim().toLowerCase());

const readersOnly = listed(READERS_ONLY);

/** The operator that a condition names, whichever reader made it. */
export const operatorOf = (name: string): Operator =>
  operatorNamed(name) ?? readersOnly.find((one) => one.name === name) ?? refuseOperator(name);

/** Refuses a word that is none of a syntax's operators. */
export function refuseOperator(
  word: string,
  known: readonly string[] = [...bySpelling.keys()],
): never {
  const message = `unknown operator ${quote(word)}; expected one of ${known.join(', ')}`;
  return refuse('unknown_operator', message, didYouMean(word.trim(), known));
}
