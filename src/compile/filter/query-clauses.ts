import type { Mongoose } from 'mongoose';
import { wantsVariants } from '../../indexes/case-variants';
import type { Filter } from '../../ir/filter';
import { deepCopy, PrecastClause } from '../../ir/precast-clause';
import { hasKeys, type PlainObject } from '../../util/objects';
import { compileClause, compileOperators } from './clauses';

/** The clause as one would write it by hand, if Mongoose's cast would leave that as it is. */
function plainClause(filter: Filter, mongoose: Mongoose): PlainObject | undefined {
  const test = filter.type === 'not' && filter.of.type === 'oneOf' ? filter.of : filter;
  if (test.type !== 'oneOf' && test.type !== 'range') return undefined;
  const { path, castsAsIs, field, positional } = test.at;
  if (
    !castsAsIs ||
    positional ||
    field.kind === 'object' ||
    (test.type === 'range' && field.kind === 'boolean')
  ) {
    return undefined;
  }
  if (test.type === 'range') {
    const { bounds } = test;
    if (bounds.length > 2 || bounds[0]?.comparison === bounds[1]?.comparison) return undefined;
  }
  if (test.type === 'oneOf' && test.patterns.length > 0) {
    // In a list a pattern is a RegExp, which JSON shows as `{}`: all lists would look alike to a cache.
    const isInList = filter !== test || test.values.length + test.patterns.length > 1;
    if (isInList || wantsVariants(test)) return undefined;
  }
  const isEquality =
    filter.type === 'oneOf' && filter.values.length === 1 && filter.patterns.length === 0;
  return { [path]: isEquality ? filter.values[0] : mongoose.trusted(compileOperators(filter)) };
}

/** Clauses that reach the server as they are, under every Mongoose setting. */
export function compileFilters(filters: readonly Filter[], mongoose: Mongoose): object[] {
  return filters.map(
    (filter) => plainClause(filter, mongoose) ?? new PrecastClause(mongoose, compileClause(filter)),
  );
}

const isOneId = (filter: Filter) =>
  filter.type === 'oneOf' && filter.values.length === 1 && filter.at.field.kind === 'objectId';

/** The clauses to send with no Query in between, and those among them that a hook may read. */
export function compileConditions(filters: readonly Filter[], mongoose: Mongoose) {
  const clauses: PlainObject[] = [];
  const plain: PlainObject[] = [];
  for (const filter of filters) {
    const simple = plainClause(filter, mongoose);
    if (simple) plain.push(simple);
    // A scope is shared between requests, and a logger may write into what it gets.
    const clause =
      simple ?? (isOneId(filter) ? compileClause(filter) : deepCopy(compileClause(filter)));
    if (hasKeys(clause)) clauses.push(clause);
  }
  return { clauses, plain };
}
