import { bsonTypeOf, isArray, isDate, isPlainObject, type PlainObject } from '../util/objects';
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

/** Whether `JSON.stringify` needs no help. A replacer makes it three times as slow. */
export function isOrdinary(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  if (isArray(value)) return value.every(isOrdinary);
  if (!isPlainObject(value)) return bsonTypeOf(value) === 'ObjectId' || isDate(value);
  if (value.type === 'Buffer' || typeof value.toJSON === 'function') return false;
  for (const key in value) {
    const child = value[key];
    // Most values are these, and need no call.
    if (typeof child !== 'string' && typeof child !== 'number' && !isOrdinary(child)) return false;
  }
  return true;
}

/** `JSON.stringify`, with BigInt, Decimal128 and UUID values as strings and Maps as objects. */
export const toJson = (value: unknown) =>
  JSON.stringify(value ?? null, isOrdinary(value) ? undefined : replacer);
