import { isDeepStrictEqual } from 'node:util';
import { isArray, type AnyModel, type PlainObject } from '../objects';
import { acceptFinishers, FINISHER, Finisher, type AnyQuery } from './mongoose-internals';
import { Sealed } from './sealed';

/** A clone of a query holds copies of the plain clauses, and the sealed ones themselves. */
const standsFor = (found: unknown, clause: object) =>
  clause instanceof Sealed
    ? found === clause || (found instanceof Sealed && found.origin === clause)
    : isDeepStrictEqual(found, clause);

/** Puts back the clauses that `.where('$and', …)`, `.setQuery()` or a hook has replaced. */
export class Guard extends Finisher {
  readonly #clauses: readonly object[];

  constructor(clauses: readonly object[]) {
    super();
    this.#clauses = clauses;
  }

  /** A find with these clauses, under this guard. */
  findIn(model: AnyModel): AnyQuery {
    acceptFinishers(model);
    const query = model.find() as AnyQuery;
    if (this.#clauses.length > 0) query.and(this.#clauses as object[]);
    query.getOptions()[FINISHER] = this;
    return query;
  }

  override guard(query: AnyQuery): void {
    const filter = query.getFilter() as PlainObject;
    const present = isArray(filter.$and) ? filter.$and : [];
    const lost = this.#clauses.filter(
      (clause, at) =>
        present[at] !== clause &&
        !standsFor(present[at], clause) &&
        !present.some((found) => standsFor(found, clause)),
    );
    if (lost.length > 0) filter.$and = [...present, ...lost];
  }
}
