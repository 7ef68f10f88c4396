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

  readonly #origin: Sealed | undefined;

  constructor(clause: PlainObject, origin?: Sealed) {
    this.#clause = clause;
    this.#origin = origin;
  }

  /** The clause that this one took the place of, once its look-ups were done. */
  get origin(): Sealed | undefined {
    return this.#origin;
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
export function conjunctsOf(filter: unknown, found: [string, unknown][] = []): [string, unknown][] {
  const clause = filter instanceof Sealed ? filter.toBSON() : filter;
  if (!isPlainObject(clause)) found.push(['$unknown', clause]);
  else
    for (const key of Object.keys(clause)) {
      const value = clause[key];
      if (key === '$and' && isArray(value)) for (const part of value) conjunctsOf(part, found);
      else found.push([key, value]);
    }
  return found;
}

/** A copy of a filter as the server gets it. */
export function unsealed(value: unknown): unknown {
  if (value instanceof Sealed) return unsealed(value.toBSON());
  if (isArray(value)) return value.map(unsealed);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, unsealed(child)]));
}
