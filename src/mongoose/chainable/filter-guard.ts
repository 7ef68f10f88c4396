import { isDeepStrictEqual } from 'node:util';
import { isArray, type AnyModel, type PlainObject } from '../../util/objects';
import { forEachClause } from '../../ir/mongo-filter';
import { deepCopy, fingerprintOf, isPrecast, PrecastClause } from '../../ir/precast-clause';
import type { AnyQuery } from '../compat';
import { extend, type QueryExtension } from './query-extension';

/**
 * Keeps a call's clauses in its Query. The Query gets copies, which a hook is free to wrap, copy or
 * replace; whatever no longer binds every result is put back before the filter is sent.
 */
export class FilterGuard implements QueryExtension {
  constructor(protected readonly clauses: readonly object[]) {}

  /** Puts a query under this guard. */
  attachTo(query: AnyQuery): AnyQuery {
    if (this.clauses.length > 0) query.and(this.clauses.map(deepCopy));
    return extend(query, this);
  }

  findIn(model: AnyModel): AnyQuery {
    return this.attachTo(model.find());
  }

  forClone(): QueryExtension {
    return this;
  }

  beforeHooks(query: AnyQuery): void {
    this.restore(query.getFilter());
  }

  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Subclasses change the options.
  afterHooks(query: AnyQuery, _options: PlainObject): void {
    this.restore(query.getFilter());
  }

  private restore(filter: PlainObject): void {
    const missing = new Set(this.clauses);
    const optional: { own: object; siblings: unknown[]; index: number }[] = [];
    forEachClause(filter, (siblings, index, isRequired) => {
      const found = siblings[index] as PlainObject | null;
      const isSame = (clause: object) =>
        isPrecast(clause)
          ? fingerprintOf(clause) === fingerprintOf(found)
          : isDeepStrictEqual(clause, found);
      // Clauses are mostly met in their own order, so the first one that is missing is tried first.
      let own: object | undefined;
      for (const clause of isRequired ? missing : this.clauses) {
        if (!isSame(clause)) continue;
        own = clause;
        break;
      }
      if (!own || !found) return;
      if (isPrecast(own) && !PrecastClause.isIntact(found)) siblings[index] = own;
      if (isRequired) missing.delete(own);
      else optional.push({ own, siblings, index });
    });
    if (missing.size === 0) return;
    // A clause that is put back is true of every result, and the server takes `$text` only once.
    for (const { own, siblings, index } of optional) if (missing.has(own)) siblings[index] = {};
    filter.$and = [...(isArray(filter.$and) ? filter.$and : []), ...[...missing].map(deepCopy)];
  }
}
