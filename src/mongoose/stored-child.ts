import { storesOf } from './internals';

/** What a document, an object or a Map holds under a key, with no getter run. */
export function storedChild(parent: unknown, key: string): unknown {
  if (parent instanceof Map) return Map.prototype.get.call(parent, key);
  if (typeof parent !== 'object' || parent === null) return undefined;
  return storesOf(parent).find((store) => Object.hasOwn(store, key))?.[key];
}
