import { bsonTypeOf, isArray, isDate } from '../objects';
import type { PathSet } from '../policy/path-set';
import { storesOf } from './mongoose-internals';

/** Removes paths from documents in place, where no projection can: under any key, at any depth. */
export function strip(value: unknown, paths: PathSet): void {
  if (paths.isEmpty || typeof value !== 'object' || value === null) return;
  if (isArray(value)) {
    for (const element of value) strip(element, paths);
  } else if (Object.prototype.toString.call(value) === '[object Map]') {
    for (const [key, child] of value as Map<string, unknown>) {
      // A MongooseMap's own `delete` would be saved as a change.
      if (paths.child(key).isWhole) Map.prototype.delete.call(value, key);
      else strip(child, paths.child(key));
    }
  } else if (
    !isDate(value) &&
    !ArrayBuffer.isView(value) &&
    !bsonTypeOf(Object.getPrototypeOf(value))
  ) {
    for (const store of storesOf(value)) {
      for (const key of Object.keys(store)) {
        const below = paths.child(key);
        if (below.isWhole) Reflect.deleteProperty(store, key);
        else strip(store[key], below);
      }
    }
  }
}
