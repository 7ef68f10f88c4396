import mongoose from 'mongoose';

const { Decimal128, ObjectId, UUID } = mongoose.Types;

const KELVIN = '\u212a';
const LONG_S = '\u017f';

// In families, so that one field's values often differ only in what is hard to get right.
const WORD_FAMILIES = [
  ['kale', 'Kale', 'KALE', `${KELVIN}ale`, 'k', 'K', KELVIN, 'kalf', 'oak', `OA${KELVIN}`, 'l'],
  ['ask', 'ASK', `a${LONG_S}${KELVIN}`, 's', 'S', LONG_S, `${LONG_S}ky`, 'Sky', 'ß', 'ẞ', 'ss'],
  ['école', 'École', 'ecole', 'e\u0301cole', 'ÉCOLE', 'å', 'Å', '\u212b', 'µ', 'Μ', 'ÿ', 'Ÿ'],
  ['οδος', 'ΟΔΟΣ', 'οδοσ', 'ı', 'I', 'i', 'İ', 'ǅ', 'ǆ', '𐐀', '𐐨', '😀', '\uffee', '東京'],
  ['c++', 'C', '.*', 'a.c', 'abc', '(a', '[a]', 'a|c', '^a', 'c$', '$gt', 'a\\', '\\E', '/a/i'],
  ['Paris, TX', 'Paris', 'TX', ',', '"Paris"', '5" nail', '\\"', "it's", '{gt}a', '<lt>', '<b>a'],
  ['', ' ', ' a', 'a ', 'a b', 'a+b', 'a\n', 'b\na', 'a', 'a&b=c', '100%', '#a', 'a-b'],
  ['null', 'NULL', 'true', 'false', '0', '7', '007', '10', '2.5', '-1'],
];

const HOUR = 3_600_000;
const dateFamily = (start) =>
  [0, -1, 1, -9 * HOUR, -5.5 * HOUR, 7 * HOUR - 1, 7 * HOUR, 24 * HOUR - 1, 24 * HOUR].map(
    (shift) => Date.parse(start) + shift,
  );

const hexadecimals = (length) =>
  ['0', '1', '7f', '80', 'ab', 'f'].map((digits) => digits.repeat(length).slice(0, length));

/** A decimal is held as a BigInt of hundredths, so that the evaluator is exact. */
export function decimalText(hundredths) {
  const digits = String(hundredths < 0 ? -hundredths : hundredths).padStart(3, '0');
  return `${hundredths < 0 ? '-' : ''}${digits.slice(0, -2)}.${digits.slice(-2)}`;
}

const MEMBERS = ['active', 'inactive', 'Act', 'a.t', 'on hold, late', 'Été', 'asK', 'ΚΟΣΜΟΣ'];
const UNSAFE = 2n ** 53n;

/** For each type: its schema definition, families of plain values, and how one is stored. */
export const TYPES = {
  string: { definition: { type: String }, families: WORD_FAMILIES },
  lowercase: {
    definition: { type: String, lowercase: true },
    families: WORD_FAMILIES.map((words) => words.map((word) => word.toLowerCase())),
  },
  enum: { definition: { type: String, enum: MEMBERS }, families: [MEMBERS] },
  number: {
    definition: { type: Number },
    families: [
      [-7, -1, 0, 1, 2, 3, 10, 100],
      [-2.5, 0, 0.1, 2.5, 7, 2 ** 31, 2 ** 53 - 1],
    ],
  },
  bigint: {
    definition: { type: BigInt },
    families: [[-(2n ** 63n), -7n, 0n, 3n, 10n, UNSAFE, UNSAFE + 1n, 2n ** 63n - 1n]],
  },
  decimal: {
    definition: { type: 'Decimal128' },
    families: [[-250n, 0n, 10n, 30n, 300n, 1000n, UNSAFE * 100n + 1n, UNSAFE * 100n + 100n]],
    store: (hundredths) => Decimal128.fromString(decimalText(hundredths)),
  },
  boolean: { definition: { type: Boolean }, families: [[true, false]] },
  date: {
    definition: { type: Date },
    families: ['2020-01-01', '2020-02-29', '2020-03-01', '2021-01-01'].map(dateFamily),
    store: (time) => new Date(time),
  },
  objectId: {
    definition: { type: 'ObjectId' },
    families: [hexadecimals(24)],
    store: (digits) => new ObjectId(digits),
  },
  uuid: {
    definition: { type: 'UUID' },
    families: [hexadecimals(32)],
    store: (digits) => new UUID(digits),
  },
  mixed: {
    definition: { type: 'Mixed' },
    families: [[true, false, 0, 7, 10, 2.5, -1, 'true', '7', '10', 'null', 'kale', 'Kale', 'a, b']],
  },
};

export const isText = (type) => ['string', 'lowercase', 'enum', 'mixed'].includes(type);
export const isNumeric = (type) => ['number', 'bigint', 'decimal'].includes(type);
