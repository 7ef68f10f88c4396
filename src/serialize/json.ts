import { bsonTypeOf, isPlainObject, type PlainObject } from '../util/objects';
import { uuidOf } from './uuids';

/** The digits of a number that JSON has no room for. */
export function digitsOf(value: unknown): string | undefined {
  const type = isPlainObject(value) ? undefined : bsonTypeOf(value);
  const isWide = typeof value === 'bigint' || type === 'Decimal128' || type === 'Long';
  return isWide ? String(value) : undefined;
}

function replacer(this: PlainObject, key: string, converted: unknown): unknown {
  const value = this[key];
  if (typeof value !== 'object' || value === null) return digitsOf(value) ?? converted;
  const text = digitsOf(value) ?? uuidOf(value);
  return text ?? (converted instanceof Map ? Object.fromEntries(converted) : converted);
}

/** `JSON.stringify`, with BigInt, Decimal128 and UUID values as strings and Maps as objects. */
export const toJson = (value: unknown) => JSON.stringify(value ?? null, replacer);
