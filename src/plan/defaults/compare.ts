/** Compares two values in memory as the server would. */

import type { mongo } from 'mongoose';
import { comparableTypeOf } from '../../util/bson-order';
import { bsonTypeOf, isArray, isDate } from '../../util/objects';

export type TextOrder = (a: string, b: string) => number;

const byBytes: TextOrder = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

const KEYWORD_NAMES: Record<string, string | undefined> = {
  phonebook: 'phonebk',
  traditional: 'trad',
  dictionary: 'dict',
};

/** The server and `Intl` both collate with ICU. */
export function textOrder(collation: mongo.CollationOptions | undefined): TextOrder {
  if (!collation || collation.locale === 'simple') return byBytes;
  const { locale, strength = 3, caseLevel, caseFirst, numericOrdering, alternate } = collation;
  const [language = '', variant] = locale.split('@collation=');
  const weak = strength === 1 ? (caseLevel ? 'case' : 'base') : caseLevel ? 'variant' : 'accent';
  const tag = language.replace(/_POSIX$/, '').replaceAll('_', '-');
  const collator = new Intl.Collator(
    variant ? `${tag}-u-co-${KEYWORD_NAMES[variant] ?? variant}` : tag,
    {
      sensitivity: strength > 2 ? 'variant' : weak,
      numeric: numericOrdering,
      caseFirst: caseFirst === 'off' ? 'false' : (caseFirst as 'upper' | 'lower' | undefined),
      ignorePunctuation:
        alternate === undefined ? undefined : alternate === 'shifted' && strength < 4,
    },
  );
  return (a, b) =>
    collator.compare(a, b) ||
    (strength === 5 ? byBytes(a.normalize('NFD'), b.normalize('NFD')) : 0);
}

const CLASS_TYPES = new Map([
  ['bigint', 'long'],
  ['Long', 'long'],
  ['Int32', 'int'],
  ['Double', 'double'],
  ['Decimal128', 'decimal'],
]);

/** The type within which a value has an order. */
export const kindOf = (value: unknown) =>
  Buffer.isBuffer(value) ? 'binData' : comparableTypeOf(value);

/** The BSON type that a value would be stored as. */
export function storedTypeOf(value: unknown): string {
  if (typeof value === 'number') return Object.is(value, value | 0) ? 'int' : 'double';
  if (isArray(value)) return 'array';
  return CLASS_TYPES.get(bsonTypeOf(value) ?? typeof value) ?? kindOf(value) ?? 'object';
}

/** A finite number of any BSON type, as digits and a power of ten. */
function exactly(value: unknown): [digits: bigint, power: number] | undefined {
  const [, whole, fraction = '', power = 0] =
    /^(-?\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(String(value)) ?? [];
  return whole ? [BigInt(whole + fraction), Number(power) - fraction.length] : undefined;
}

const scaled = (digits: bigint, power: number) =>
  power < 0 ? digits / 10n ** BigInt(-power) : digits * 10n ** BigInt(power);

/** A number without its fraction; undefined for any other value. */
export function wholePartOf(value: unknown): bigint | undefined {
  const parts = kindOf(value) === 'number' ? exactly(value) : undefined;
  return parts && scaled(...parts);
}

function compareNumbers(a: unknown, b: unknown): number {
  const [x, y] = [Number(String(a)), Number(String(b))];
  if (x !== y) return x - y;
  // Doubles cannot tell long integers or decimals apart.
  const [first, second] = [exactly(a), exactly(b)];
  if (!first || !second) return 0;
  const least = Math.min(first[1], second[1]);
  return Number(scaled(first[0], first[1] - least) - scaled(second[0], second[1] - least));
}

const bytesOf = (value: unknown) =>
  Buffer.isBuffer(value)
    ? value
    : (value as mongo.Binary).read(0, (value as mongo.Binary).length());

/** Below, at or above 0. NaN, which fails every comparison, for values of different types. */
export function compareValues(a: unknown, b: unknown, order: TextOrder): number {
  const kind = kindOf(a);
  if (kind === undefined || kind !== kindOf(b)) return NaN;
  if (kind === 'number') return compareNumbers(a, b);
  if (kind === 'string') return order(a as string, b as string);
  if (isDate(a) || kind === 'bool') return Number(a) - Number(b);
  if (kind !== 'binData') return byBytes(String(a), String(b));
  const [x, y] = [bytesOf(a), bytesOf(b)];
  return x.length - y.length || Buffer.compare(x, y);
}
