/** A path may have the name of a document's method, and then hides it. These reach the method. */
import type { Document, Schema } from 'mongoose';

export function methodOf(document: object, name: string): (...values: unknown[]) => unknown {
  let owner: object | null = document;
  for (; owner; owner = Object.getPrototypeOf(owner) as object | null) {
    // A path is an accessor, which has no value.
    const method: unknown = Object.getOwnPropertyDescriptor(owner, name)?.value;
    if (typeof method === 'function')
      return (...values) => method.apply(document, values) as unknown;
  }
  throw new TypeError(`apiQuery: expected a document with the method ${name}`);
}

export const callMethod = (document: object, name: string, ...values: unknown[]) =>
  methodOf(document, name)(...values);

export const schemaOfDocument = (document: Document) =>
  (document.constructor as unknown as { schema: Schema }).schema;

/** The value at a path of a document or a Map, without its getters. */
export const heldAt = (holder: object, path: string): unknown =>
  callMethod(holder, 'get', path, ...(holder instanceof Map ? [] : [null]), { getters: false });
