/** Walks MongoDB filters that may hold precast clauses. */
import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { isPrecast, RESOLVE, type DeferredClause } from './precast-clause';

const LOGICAL = ['$and', '$or', '$nor'];

/** Visits each clause under a filter's logical operators. `isRequired`: every result must meet it. */
export function forEachClause(
  filter: unknown,
  visit: (clauses: unknown[], index: number, isRequired: boolean) => void,
  isRequired = true,
): void {
  if (!isPlainObject(filter)) return;
  for (const operator of LOGICAL) {
    const clauses = filter[operator];
    if (!isArray(clauses)) continue;
    for (const index of clauses.keys()) {
      visit(clauses, index, isRequired && operator === '$and');
      forEachClause(clauses[index], visit, isRequired && operator === '$and');
    }
  }
}

/** Replaces each deferred clause in place, one at a time, since they may share a session. */
export function resolveDeferred(
  filter: unknown,
  optionsOfQuery: () => PlainObject,
): Promise<void> | undefined {
  let last: Promise<void> | undefined;
  forEachClause(filter, (clauses, index) => {
    const clause = clauses[index];
    if (!isPrecast(clause) || !(RESOLVE in clause)) return;
    last = Promise.resolve(last).then(async () => {
      clauses[index] = await (clause as DeferredClause)[RESOLVE](optionsOfQuery());
    });
  });
  return last;
}

/** A filter as a list of `[key, condition]` pairs that must all hold. */
export function conjunctsOf(filter: unknown, found: [string, unknown][] = []): [string, unknown][] {
  const isKnown = isPrecast(filter) && !(RESOLVE in filter);
  const clause = isKnown ? filter.toBSON() : filter;
  if (!isPlainObject(clause)) found.push(['$unknown', clause]);
  else
    for (const key of Object.keys(clause)) {
      const value = clause[key];
      if (key === '$and' && isArray(value)) for (const part of value) conjunctsOf(part, found);
      else found.push([key, value]);
    }
  return found;
}

const isEmpty = (clause: unknown) => isPlainObject(clause) && Object.keys(clause).length === 0;

/** A filter as the server gets it: plain objects only, and no remarks. */
export function toPlainFilter(filter: unknown): unknown {
  if (isPrecast(filter)) return filter.toBSON();
  if (!isPlainObject(filter)) return filter;
  const plain = { ...filter };
  for (const operator of LOGICAL) {
    if (isArray(plain[operator])) plain[operator] = plain[operator].map(toPlainFilter);
  }
  const { $and, ...others } = plain;
  if (!isArray($and) || !$and.some(isEmpty)) return plain;
  return $and.every(isEmpty) ? others : { ...others, $and: $and.filter((one) => !isEmpty(one)) };
}
