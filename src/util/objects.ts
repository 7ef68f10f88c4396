import type { Model } from 'mongoose';

/** A model of any schema. */
export type AnyModel = Model<PlainObject>;

export type PlainObject = Record<string, unknown>;

/** True for object literals of any realm and for the bare objects that query parsers make. */
export function isPlainObject(value: unknown): value is PlainObject {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (
    prototype === Object.prototype ||
    prototype === null ||
    Object.getPrototypeOf(prototype) === null
  )
    return true;
  // Fastify's parser puts one more empty object in the chain.
  return !('constructor' in prototype);
}

export const isArray = (value: unknown): value is unknown[] => Array.isArray(value);

export function hasKeys(value: unknown): value is PlainObject {
  for (const _ in value as object | undefined) return true;
  return false;
}

/** Whether two lists hold the very same values. */
export function areSame(a: readonly unknown[], b: readonly unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (!Object.is(a[at], b[at])) return false;
  return true;
}

export const isThenable = <T = unknown>(value: unknown): value is PromiseLike<T> =>
  typeof (value as Partial<PromiseLike<T>> | null | undefined)?.then === 'function';

export const isDate = (value: unknown): value is Date =>
  typeof value === 'object' && Object.prototype.toString.call(value) === '[object Date]';

/** The BSON class of a value, whichever copy of the driver made it. */
export const bsonTypeOf = (value: unknown) =>
  (value as { _bsontype?: string } | null | undefined)?._bsontype;

/** Puts a UUID's hyphens into its 32 hex digits. */
export const uuidText = (hex: string) =>
  hex.replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(?=\w{12}$)/, '$1-$2-$3-$4-');

/** Reads through a cache. */
export function cached<K, V>(
  cache: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = cache.get(key);
  if (value === undefined) cache.set(key, (value = make()));
  return value;
}

export const joinPath = (parent: string, child: string) =>
  parent && child ? `${parent}.${child}` : parent || child;

export const isUnder = (path: string, parent: string) =>
  path.startsWith(parent) && (path.length === parent.length || path[parent.length] === '.');

export const overlap = (a: string, b: string) => isUnder(a, b) || isUnder(b, a);

/** Whether a `$lookup` can reach from one model's collection to the other's. */
export const isSameDatabase = (a: AnyModel, b: AnyModel) =>
  a.db === b.db || (a.db.name === b.db.name && a.db.getClient() === b.db.getClient());
