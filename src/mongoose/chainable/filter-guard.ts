import { isDeepStrictEqual } from 'node:util';
import { isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { forEachClause } from '../../ir/mongo-filter';
import { deepCopy, fingerprintOf, isPrecast, PrecastClause } from '../../ir/precast-clause';
import type { AnyQuery } from '../compat';

/** Whether a value is still what `deepCopy` made of another. */
function isCopy(own: unknown, found: unknown): boolean {
  if (own === found) return true;
  if (isArray(own))
    return (
      isArray(found) &&
      own.length === found.length &&
      own.every((one, at) => isCopy(one, found[at]))
    );
  if (isPrecast(own)) return false;
  if (!isPlainObject(own) || !isPlainObject(found)) return isDeepStrictEqual(own, found);
  const keys = Object.keys(own);
  return (
    keys.length === Object.keys(found).length &&
    keys.every((key) => key in found && isCopy(own[key], found[key]))
  );
}

/**
 * Keeps a call's clauses in its Query. The Query gets copies, which a hook is free to wrap, copy or
 * replace; whatever no longer binds every result is put back before the filter is sent.
 */
export class FilterGuard {
  constructor(private readonly clauses: readonly object[]) {}

  addTo(query: AnyQuery): void {
    if (this.clauses.length > 0) query.and(this.clauses.map(deepCopy));
  }

  /** True only if the clauses still lead the `$and`, as they do unless something has moved them. */
  isIntact(query: AnyQuery): boolean {
    const { $and } = query.getFilter() as PlainObject;
    return this.clauses.every((clause, index) => isArray($and) && isCopy(clause, $and[index]));
  }

  restore(query: AnyQuery): void {
    if (this.isIntact(query)) return;
    const filter = query.getFilter() as PlainObject;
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
