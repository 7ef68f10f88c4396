/**
 * Mongoose has no event for a change to a schema, so the methods that make one are wrapped. Each
 * wrapper is a non-enumerable method of one instance, which no clone and no other schema gets.
 */

import { cached } from '../util/objects';

type Method = (this: object, ...args: unknown[]) => unknown;

/** The methods of a Schema, a SchemaType or a VirtualType that change it. */
const CHANGES = {
  schema: [
    ...['add', 'path', 'remove', 'alias', 'virtual', 'removeVirtual', 'discriminator'],
    ...['set', 'method', 'queue', 'pre', 'post', 'plugin', 'index', 'removeIndex', 'clearIndexes'],
  ],
  type: [
    ...['get', 'set', 'transform', 'castFunction', 'default', 'ref', 'enum', 'required'],
    ...['immutable', 'index', 'unique', 'sparse', 'text', 'expires'],
  ],
  virtual: ['get', 'set'],
};

let calls = 0;

/** Differs once anything that is watched may have changed. */
export const changeCount = () => calls;

const wrappers = new WeakMap<Method, Method>();

/** Instances share a wrapper, which keeps their shapes alike and Mongoose's own code fast. */
const counted = (method: Method, name: string) =>
  cached(wrappers, method, (): Method => {
    const counting: Method = function (...args) {
      try {
        return method.apply(this, args);
      } finally {
        calls++;
      }
    };
    if (name !== 'path') return counting;
    // With one argument, `path` only reads, and Mongoose calls it for every value.
    return function (path, type) {
      return type === undefined ? method.call(this, path) : counting.call(this, path, type);
    };
  });

const SELECTED = Symbol('selected');

interface Selectable {
  selected?: unknown;
  [SELECTED]?: unknown;
}

const selectedAccessor = {
  get(this: Selectable) {
    return this[SELECTED];
  },
  set(this: Selectable, value: unknown) {
    this[SELECTED] = value;
  },
};

/** Plugins also hide a path by assigning to `selected`, as `select()` does. */
function watchSelected(type: Selectable): void {
  const own = Object.getOwnPropertyDescriptor(type, 'selected');
  // Another copy of this package may have put its accessor there.
  const { get, set } = (own?.set ? own : selectedAccessor) as Record<'get' | 'set', Method>;
  if (!own?.set) Reflect.defineProperty(type, SELECTED, { value: type.selected, writable: true });
  Reflect.defineProperty(type, 'selected', {
    get,
    set: counted(set, 'selected'),
    // A discriminator takes over what is enumerable on its base's types.
    enumerable: true,
    configurable: true,
  });
}

const watched = new WeakSet();

export function watch(target: object, kind: keyof typeof CHANGES): void {
  if (watched.has(target)) return;
  watched.add(target);
  for (const name of CHANGES[kind]) {
    const method: unknown = Reflect.get(target, name);
    if (typeof method !== 'function') continue;
    const value = counted(method as Method, name);
    Reflect.defineProperty(target, name, { value, writable: true, configurable: true });
  }
  if (kind === 'type') watchSelected(target);
}
