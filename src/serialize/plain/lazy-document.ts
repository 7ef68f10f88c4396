/** The `doc` of a transform, which is hydrated only if the transform touches it. */
import { isPlainObject } from '../../util/objects';

interface Target {
  load: () => object;
  id: unknown;
}

const FORWARD: ProxyHandler<Target> = {
  // Many transforms want no more of the document than this.
  get: ({ load, id }, key) => (key === '_id' && id ? id : (Reflect.get(load(), key) as unknown)),
  set: ({ load }, key, value) => Reflect.set(load(), key, value),
  has: ({ load }, key) => Reflect.has(load(), key),
  ownKeys: ({ load }) => Reflect.ownKeys(load()),
  getPrototypeOf: ({ load }) => Reflect.getPrototypeOf(load()),
  deleteProperty: ({ load }, key) => Reflect.deleteProperty(load(), key),
  defineProperty: ({ load }, key, descriptor) => Reflect.defineProperty(load(), key, descriptor),
  getOwnPropertyDescriptor({ load }, key) {
    const descriptor = Reflect.getOwnPropertyDescriptor(load(), key);
    // A proxy may call a property fixed only if its own target has it.
    return descriptor && { ...descriptor, configurable: true };
  },
};

/** Stands for the document that `load` gives. `id` is its `_id`, if that is known as it would hold it. */
export const lazyDocument = (load: () => unknown, id: unknown): unknown =>
  new Proxy({ load: load as Target['load'], id: isPlainObject(id) ? undefined : id }, FORWARD);
