/**
 * Mongoose makes some defaults anew on each read of a document that lacks them: a subdocument's `_id`,
 * `Date.now`, a random code. A live list shows the first that it got, or it would never come to rest.
 */
import type { Document } from 'mongoose';
import { defaultedPathsOf, idOf, isDocument, storesOf, untracked } from '../mongoose/internals';
import type { SchemaTypeLike } from '../schema/schema-type';
import { toJson } from '../util/json';
import { cached, isArray, isPlainObject, joinPath, type PlainObject } from '../util/objects';

type Default = (this: unknown, document: unknown) => unknown;

const readsByDefault = new WeakMap<Default, boolean>();

/** Such a default follows the stored values, so an old result of it may be wrong. */
function readsDocument(make: Default, document: Document): boolean {
  let reads = false;
  const get = (_: object, key: string | symbol): unknown => {
    reads ||= key in document;
    return undefined;
  };
  const spy = new Proxy({}, { get });
  try {
    make.call(spy, spy);
  } catch {
    return true;
  }
  return reads;
}

function isMadeAnew(document: Document, path: string): boolean {
  const type = document.schema.path(path) as unknown as SchemaTypeLike | undefined;
  // Mongoose wraps each default of an array in a function.
  const given = type?.$isMongooseArray ? type.options?.default : type?.defaultValue;
  if (typeof given !== 'function' || document.populated(path)) return false;
  const make = given as Default;
  return !cached(readsByDefault, make, () => readsDocument(make, document));
}

const isSubdocument = (document: object) => Reflect.get(document, '$isSubdocument') === true;

/** Where a value is. */
interface Place {
  /** The record, and the keys that lead from it to the value. */
  name: string;
  isMade: boolean;
  /** The nearest document, the paths that its defaults filled, and the value's own path in it. */
  document: Document;
  defaulted: ReadonlySet<string>;
  path: string;
}

/** The made values of one run. Only single values are kept, so none can bring back a hidden path. */
export class KeptDefaults {
  readonly values = new Map<string, unknown>();
  private readonly seen = new Set<object>();
  private records = 0;

  constructor(private readonly earlier: ReadonlyMap<string, unknown> | undefined) {}

  /** Gives a result and its partners the values that they had in the earlier run. */
  readonly restore = (result: object): void => {
    const position = String(this.records++);
    if (isDocument(result)) this.inDocument(result as Document, position, false);
  };

  private inDocument(document: Document, where: string, isInMade: boolean): void {
    if (this.seen.has(document)) return;
    this.seen.add(document);
    const defaulted = new Set(defaultedPathsOf(document));
    const isPart = isSubdocument(document);
    // A record that shows no id is known by its place.
    const id = isPart || defaulted.has('_id') ? undefined : idOf(document);
    const { modelName } = document.constructor as { modelName?: string };
    const name = id === undefined ? where : `${modelName ?? ''} ${toJson(id)}`;
    const place = { name, isMade: isPart && isInMade, document, defaulted, path: '' };
    for (const store of storesOf(document)) this.inContainer(store, place);
  }

  private inContainer(container: PlainObject | unknown[] | Map<string, unknown>, at: Place): void {
    const isMap = container instanceof Map;
    const { document, defaulted } = at;
    for (const [key, value] of isMap ? [...container] : Object.entries(container)) {
      const path = joinPath(at.path, key);
      const isMade = defaulted.has(path) ? isMadeAnew(document, path) : at.isMade;
      const kept = this.valueAt(value, { ...at, name: `${at.name}\0${key}`, isMade, path });
      if (Object.is(kept, value)) continue;
      // Mongoose's own `set` would run the setters again.
      if (isMap) Map.prototype.set.call(container, key, kept);
      else Reflect.set(container, key, kept);
    }
  }

  private valueAt(value: unknown, at: Place): unknown {
    if (isArray(value)) this.inContainer(untracked(value), at);
    else if (value instanceof Map || isPlainObject(value)) this.inContainer(value, at);
    else if (typeof value === 'object' && value && isDocument(value))
      this.inDocument(value as Document, at.name, at.isMade);
    else if (at.isMade)
      return cached(this.values, at.name, () => this.earlier?.get(at.name) ?? value);
    return value;
  }
}
