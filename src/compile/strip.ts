import { bsonTypeOf, isArray, isDate, type PlainObject } from '../objects';
import type { PathSet } from '../policy/path-set';
import { storesOf } from './mongoose-internals';

/** An object or Map that holds a value under a key. */
export type Holder = PlainObject | Map<string, unknown>;

const isMap = (value: object): value is Map<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Map]';

// A MongooseMap's own methods would be saved as changes.
export function setIn(holder: Holder, key: string, value: unknown): void {
  if (isMap(holder)) Map.prototype.set.call(holder, key, value);
  else holder[key] = value;
}

function deleteFrom(holder: Holder, key: string): void {
  if (isMap(holder)) Map.prototype.delete.call(holder, key);
  else Reflect.deleteProperty(holder, key);
}

type Visit = (holder: Holder, key: string, value: unknown, keys: string[]) => void;

/** Visits the values at some paths of documents, lean or not: under any key, at any depth. */
export function forEachAt(value: unknown, paths: PathSet, visit: Visit, above: string[] = []) {
  if (paths.isEmpty || typeof value !== 'object' || value === null) return;
  const enter = (holder: Holder, key: string, child: unknown) => {
    // A populated virtual is kept under its whole dotted name.
    const below = key.includes('.') ? paths.below(key.split('.')) : paths.child(key);
    if (below.isWhole) visit(holder, key, child, [...above, ...key.split('.')]);
    else if (!below.isEmpty) forEachAt(child, below, visit, [...above, key]);
  };
  if (isArray(value)) {
    for (const element of value) forEachAt(element, paths, visit, above);
  } else if (isMap(value)) {
    for (const [key, child] of value) enter(value, key, child);
  } else if (
    !isDate(value) &&
    !ArrayBuffer.isView(value) &&
    !bsonTypeOf(Object.getPrototypeOf(value))
  ) {
    for (const store of storesOf(value)) {
      for (const key of Object.keys(store)) enter(store, key, store[key]);
    }
  }
}

/** Removes paths from documents in place. */
export function strip(value: unknown, paths: PathSet): void {
  forEachAt(value, paths, deleteFrom);
}
