import type { Document } from 'mongoose';
import type { PathSet } from '../ir/path-set';
import { bsonTypeOf, isArray, isDate, type PlainObject } from '../util/objects';
import { isDocument, storesOf, untracked } from './internals';

/** An object or Map that holds a value under a key. */
export type Holder = PlainObject | Map<string, unknown>;

const isMap = (value: object): value is Map<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Map]';

// A MongooseMap's own methods would be saved as changes.
export function setIn(holder: Holder, key: string, value: unknown): void {
  if (isMap(holder)) Map.prototype.set.call(holder, key, value);
  else holder[key] = value;
}

export function deleteFrom(holder: Holder, key: string): void {
  if (isMap(holder)) Map.prototype.delete.call(holder, key);
  else Reflect.deleteProperty(holder, key);
}

type Visit = (holder: Holder, key: string, value: unknown, keys: string[]) => void;

/** The holders of a value's children. An array stands for its elements. */
function holdersOf(value: unknown): Holder[] {
  if (typeof value !== 'object' || value === null) return [];
  if (isArray(value)) return untracked(value).flatMap(holdersOf);
  if (isDocument(value)) return storesOf(value);
  if (isMap(value)) return [value];
  const isScalar =
    isDate(value) || ArrayBuffer.isView(value) || bsonTypeOf(Object.getPrototypeOf(value));
  return isScalar ? [] : storesOf(value);
}

/** Visits each child of a value, with the paths that lie under its key. */
function forEachChild(
  value: unknown,
  paths: PathSet,
  visit: (holder: Holder, key: string, child: unknown, below: PathSet) => void,
): void {
  for (const holder of holdersOf(value)) {
    const inMap = isMap(holder);
    for (const key of inMap ? holder.keys() : Object.keys(holder)) {
      // A populated virtual is kept under its whole dotted name.
      const below = key.includes('.') ? paths.below(key.split('.')) : paths.child(key);
      visit(holder, key, inMap ? Map.prototype.get.call(holder, key) : holder[key], below);
    }
  }
}

/** Visits the values at some paths of documents, lean or not: under any key, at any depth. */
export function forEachAt(value: unknown, paths: PathSet, visit: Visit, above: string[] = []) {
  if (paths.isEmpty) return;
  forEachChild(value, paths, (holder, key, child, below) => {
    if (below.isWhole) visit(holder, key, child, [...above, ...key.split('.')]);
    else if (!below.isEmpty) forEachAt(child, below, visit, [...above, key]);
  });
}

/** A path that a hook has set, and that is then removed, would be unset by the next `save()`. */
function forgetChanges(value: unknown, paths: PathSet): void {
  for (const one of [value].flat()) {
    if (typeof one !== 'object' || !one || !isDocument(one)) continue;
    const document = one as Document;
    for (const path of document.directModifiedPaths()) {
      if (paths.belowAnyPosition(path.split('.')).isWhole) document.unmarkModified(path);
    }
  }
}

/** Removes paths from documents in place. */
export function strip(value: unknown, paths: PathSet): void {
  if (paths.isEmpty) return;
  forEachAt(value, paths, deleteFrom);
  forgetChanges(value, paths);
}

/** Removes all other paths from documents in place. */
export function keepOnly(value: unknown, paths: PathSet): void {
  forEachChild(value, paths, (holder, key, child, below) => {
    if (below.isEmpty) deleteFrom(holder, key);
    else if (!below.isWhole) keepOnly(child, below);
  });
}
