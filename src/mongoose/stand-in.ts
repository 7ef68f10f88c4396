import type { PlainObject } from '../util/objects';

/** Hands whatever is done to a proxy on to a document. */
class Forward implements ProxyHandler<object> {
  constructor(
    private readonly load: () => object,
    private readonly known: PlainObject,
    private readonly prototype: object | undefined,
  ) {}

  get(_: object, key: string | symbol): unknown {
    if (Object.hasOwn(this.known, key)) return this.known[key as string];
    const document = this.load();
    const value: unknown = Reflect.get(document, key);
    if (typeof value !== 'function' || key === 'constructor') return value;
    // A method must run on the document itself, which its subdocuments know as their parent.
    return 'prototype' in value && 'schema' in value ? value : value.bind(document);
  }

  set(_: object, key: string | symbol, value: unknown) {
    return Reflect.set(this.load(), key, value);
  }

  has(_: object, key: string | symbol) {
    return Reflect.has(this.load(), key);
  }

  deleteProperty(_: object, key: string | symbol) {
    return Reflect.deleteProperty(this.load(), key);
  }

  ownKeys() {
    return Reflect.ownKeys(this.load());
  }

  getPrototypeOf() {
    return this.prototype ?? Reflect.getPrototypeOf(this.load());
  }

  // A proxy must agree with its target on whatever cannot be configured.
  defineProperty(target: object, key: string | symbol, descriptor: PropertyDescriptor) {
    return (
      Reflect.defineProperty(this.load(), key, descriptor) &&
      Reflect.defineProperty(target, key, descriptor)
    );
  }

  getOwnPropertyDescriptor(target: object, key: string | symbol) {
    const descriptor = Reflect.getOwnPropertyDescriptor(this.load(), key);
    if (descriptor?.configurable === false) Reflect.defineProperty(target, key, descriptor);
    return descriptor;
  }

  preventExtensions(target: object) {
    Object.defineProperties(target, Object.getOwnPropertyDescriptors(this.load()));
    Reflect.setPrototypeOf(target, this.getPrototypeOf());
    return Reflect.preventExtensions(this.load()) && Reflect.preventExtensions(target);
  }
}

/** Answers for the document that `load` gives. What is `known`, and its `prototype`, need no call. */
export const standInFor = (load: () => object, known: PlainObject, prototype?: object): object =>
  new Proxy(
    prototype ? (Object.create(prototype) as object) : {},
    new Forward(load, known, prototype),
  );
