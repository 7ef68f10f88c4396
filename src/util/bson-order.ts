import { bsonTypeOf, isDate, isPlainObject } from './objects';

/** The BSON types as the server sorts them. It places an array by one of its elements. */
const TYPES = [
  ['minKey'],
  ['null'],
  ['number'],
  ['string', 'symbol'],
  ['object'],
  ['binData'],
  ['objectId'],
  ['bool'],
  ['date'],
  ['timestamp'],
  ['regex', 'dbPointer', 'javascript', 'javascriptWithScope', 'maxKey'],
];

const TYPE_OF_CLASS = new Map([
  ...['number', 'bigint', 'Int32', 'Double', 'Long', 'Decimal128'].map(
    (name) => [name, 'number'] as const,
  ),
  ['string', 'string'],
  ['Binary', 'binData'],
  ['ObjectId', 'objectId'],
  ['boolean', 'bool'],
  ['Timestamp', 'timestamp'],
]);

/** The BSON type of a value, if `$gt` and `$lt` can find its place in a sort. */
export function comparableTypeOf(value: unknown): string | undefined {
  if (value === null) return 'null';
  // A stored object may claim any `_bsontype`.
  if (isPlainObject(value)) return undefined;
  if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : 'date';
  // The server parses these kinds of binary, and refuses a filter with one that is damaged.
  if ([6, 7, 8, 9].includes(Number(Reflect.get(Object(value) as object, 'sub_type'))))
    return undefined;
  return TYPE_OF_CLASS.get(bsonTypeOf(value) ?? typeof value);
}

export const isComparable = (value: unknown) => comparableTypeOf(value) !== undefined;

/** The types that sort after a type, or before it for -1. */
export function typesPast(type: string, direction: 1 | -1): string[] {
  const rank = TYPES.findIndex((names) => names.includes(type));
  return (direction === 1 ? TYPES.slice(rank + 1) : TYPES.slice(0, rank)).flat();
}
