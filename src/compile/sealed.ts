import { isArray, isPlainObject, type PlainObject } from '../objects';

/**
 * A finished clause that Mongoose passes to the driver untouched.
 *
 * Mongoose casts a filter again each time it runs. That repeats setters, refuses operators that
 * the server has, drops discriminators' paths under `strictQuery`, and caches dynamic paths for
 * ever. It looks only at enumerable keys, while the driver asks `toBSON()`.
 */
export class Sealed {
  /** Matches nothing, so a copy that has lost `toBSON` cannot widen the query. */
  readonly $nor = [{}];
  readonly #clause: PlainObject;

  constructor(clause: PlainObject) {
    this.#clause = clause;
  }

  toBSON(): PlainObject {
    return this.#clause;
  }

  toJSON(): unknown {
    return this.#clause;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return this.#clause;
  }
}

/** The clauses that must all hold for a filter to, each with a single key and no seal. */
export function conjunctsOf(filter: unknown): [string, unknown][] {
  const clause = filter instanceof Sealed ? filter.toBSON() : filter;
  if (!isPlainObject(clause)) return [['$unknown', clause]];
  return Object.entries(clause).flatMap(([key, value]): [string, unknown][] =>
    key === '$and' && isArray(value) ? value.flatMap(conjunctsOf) : [[key, value]],
  );
}

/** A copy of a filter as the server gets it. */
export function unsealed(value: unknown): unknown {
  if (value instanceof Sealed) return unsealed(value.toBSON());
  if (isArray(value)) return value.map(unsealed);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, unsealed(child)]));
}
