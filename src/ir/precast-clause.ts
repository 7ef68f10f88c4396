import type { Mongoose } from 'mongoose';
import { bsonTypeOf, isArray, isDate, isPlainObject, type PlainObject } from '../util/objects';

/** A copy that shares no array, object or date with the original. Symbol keys come along. */
export function deepCopy<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (isArray(value)) return value.map(deepCopy) as T;
  if (isPrecast(value)) return value;
  if (!isPlainObject(value)) return isDate(value) ? (new Date(value) as T) : value;
  const copy: PlainObject = { ...value };
  for (const key of Object.keys(copy)) copy[key] = deepCopy(copy[key]);
  return copy as T;
}

/** Spells out the values that JSON would drop, refuse, or confuse with text. */
function keepType(this: PlainObject, key: string, converted: unknown): unknown {
  const value = this[key];
  if (typeof value === 'bigint') return { $numberLong: String(value) };
  if (typeof value === 'function') return String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return { $numberDouble: String(value) };
  if (typeof value !== 'object' || value === null || isArray(value) || isPlainObject(value)) {
    return converted;
  }
  if (isDate(value)) return { $date: converted };
  if (value instanceof Map) return Object.fromEntries(value);
  const { source, flags } = value as Partial<RegExp>;
  if (source !== undefined) return { $regex: source, $options: flags };
  const type = bsonTypeOf(value);
  return type ? { [type === 'ObjectId' ? '$oid' : `$${type}`]: converted } : converted;
}

/**
 * A finished clause that Mongoose passes to the driver untouched, for where a plain one cannot serve.
 *
 * Mongoose casts a filter again each time it runs. That repeats setters, refuses operators that
 * the server has, drops discriminators' paths under `strictQuery`, and caches dynamic paths for
 * ever. It looks only at enumerable keys, while the driver asks `toBSON()`. Every reader gets a
 * copy of the clause, since some of them, such as Mongoose's logger, write into what they get.
 */
export class PrecastClause {
  /**
   * Matches nothing, so a copy that has lost `toBSON` cannot widen the query. The comment is the
   * clause as JSON, which tells clauses apart in a cache's key and in a deep copy of a filter.
   */
  readonly $nor: [{ $comment: string }, object];
  readonly #clause: PlainObject;

  /** `shown` is what readers other than the driver see, where that is not the clause itself. */
  constructor(mongoose: Mongoose, clause: PlainObject, shown: unknown = clause) {
    this.#clause = clause;
    const $comment = JSON.stringify(shown, keepType);
    this.$nor = mongoose.trusted([{ $comment }, {}]);
    // Early releases of Mongoose 7 and 8 delete a comment under `strictQuery`, so they get a copy.
    // An accessor on an array is slow to make, so later majors go without.
    if (Number.parseInt(mongoose.version, 10) < 9)
      Object.defineProperty(this.$nor, 0, { get: () => ({ $comment }), set: () => undefined });
  }

  /** False for a deep copy, which may have this class but never has the clause. */
  static isIntact(value: object): boolean {
    return #clause in value;
  }

  toBSON(): PlainObject {
    return PrecastClause.isIntact(this) ? deepCopy(this.#clause) : { $nor: [{}] };
  }

  toJSON(): unknown {
    return JSON.parse(this.$nor[0].$comment);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return this.toJSON();
  }
}

/** The JSON that a precast clause shows, or a deep copy of one. */
export const fingerprintOf = (value: unknown): unknown =>
  (value as { $nor?: (PlainObject | null)[] } | null | undefined)?.$nor?.[0]?.$comment;

/** Not by `instanceof`, since an app may have two copies of this package. */
export const isPrecast = (value: unknown): value is PrecastClause =>
  typeof (value as Partial<PrecastClause> | null | undefined)?.toBSON === 'function' &&
  typeof fingerprintOf(value) === 'string';

/** Sets no condition, so a deep copy of it has nothing to lose. */
class CacheKeyClause extends PrecastClause {
  override toBSON(): PlainObject {
    return {};
  }
}

/** A clause that every document meets. It shows a cache what else the results depend on. */
export const cacheKeyClause = (mongoose: Mongoose, about: unknown) =>
  new CacheKeyClause(mongoose, {}, { $comment: about });

export const RESOLVE = Symbol.for('mongoose-api-query.resolve');

/** A clause that is known only once something has been awaited. Until then it cannot be sent. */
export class DeferredClause extends PrecastClause {
  readonly #compute: (options: PlainObject) => Promise<PrecastClause>;

  /** `compute` gets the options of the query that the clause is in. */
  constructor(
    mongoose: Mongoose,
    shown: unknown,
    compute: (options: PlainObject) => Promise<PlainObject>,
  ) {
    super(mongoose, {}, shown);
    this.#compute = async (options) => new PrecastClause(mongoose, await compute(options), shown);
  }

  [RESOLVE](options: PlainObject): Promise<PrecastClause> {
    return this.#compute(options);
  }

  override toBSON(): never {
    throw new Error(
      'apiQuery: a filter through a reference or from an async function was not looked up. ' +
        'Run it as a Query of its own model, with middleware on.',
    );
  }
}
