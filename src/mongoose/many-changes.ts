/**
 * To validate a document, Mongoose asks of each subdocument whether it is modified, and goes through
 * every changed path for each answer. That is quadratic where a body edits thousands of elements.
 */

import type { Document } from 'mongoose';
import { callMethod, methodOf } from '../util/members';
import { type AnyModel, cached } from '../util/objects';

/** Below this, the search costs less than an own property on the document. */
const MANY = 100;

interface Tracked {
  $__?: { activePaths?: { states?: { modify?: Record<string, unknown> } } };
}

const changedIn = (document: Document) => (document as Tracked).$__?.activePaths?.states?.modify;

const define = (document: Document, name: string, value: unknown) =>
  Object.defineProperty(document, name, { value, configurable: true, writable: true });

/** Has a document with many changes give the same answers by look-up. */
export function indexChanges(document: Document): void {
  if (Object.hasOwn(document, '$isModified')) return;
  if (Object.keys(changedIn(document) ?? {}).length < MANY) return;
  const search = methodOf(document, '$isModified');
  const sets = new WeakMap<string[], Set<string>>();
  // Only Mongoose's own loops pass `listed`: the changed paths and their parents.
  function value(path: unknown, options: unknown, listed?: string[]): unknown {
    const changed = changedIn(document);
    if (!changed || !listed || options || typeof path !== 'string' || !/^[^ ]+$/.test(path))
      return search(path, options, listed);
    if (cached(sets, listed, () => new Set(listed)).has(path)) return true;
    for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1))
      if (Object.hasOwn(changed, path.slice(0, end))) return true;
    return false;
  }
  define(document, '$isModified', value);

  // After a save, Mongoose 7 asks again, and lists the changed paths anew for each subdocument.
  if (!(document.constructor as AnyModel).base.version.startsWith('7.')) return;
  const reset = methodOf(document, '$__reset');
  define(document, '$__reset', () => {
    const listed = callMethod(document, 'modifiedPaths') as string[];
    define(document, 'isModified', (path: unknown, options: unknown) =>
      value(path, options, listed),
    );
    try {
      return reset();
    } finally {
      Reflect.deleteProperty(document, 'isModified');
    }
  });
}
