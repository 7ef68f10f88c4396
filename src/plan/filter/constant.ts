/** Finds the filters whose form alone decides them, whatever the documents hold. */

import type { Filter } from '../../ir/filter';
import { isArray, isPlainObject } from '../../util/objects';

/** Undefined where it depends on the document. */
type Outcome = boolean | undefined;

const negated = (outcome: Outcome) => (outcome === undefined ? undefined : !outcome);

const every = (outcomes: Outcome[]): Outcome =>
  outcomes.includes(false) ? false : outcomes.includes(undefined) ? undefined : true;

const some = (outcomes: Outcome[]) => negated(every(outcomes.map(negated)));

function ofExpression(expression: unknown): Outcome {
  if (typeof expression === 'boolean' || typeof expression === 'number') return Boolean(expression);
  if (!isPlainObject(expression)) return undefined;
  if ('$literal' in expression) return ofExpression(expression.$literal);
  if (isArray(expression.$and)) return every(expression.$and.map(ofExpression));
  return isArray(expression.$or) ? some(expression.$or.map(ofExpression)) : undefined;
}

function ofEntry([key, value]: [string, unknown]): Outcome {
  const list = isArray(value) ? value : undefined;
  switch (key) {
    case '$and':
      return list && every(list.map(ofMongoFilter));
    case '$or':
      return list && some(list.map(ofMongoFilter));
    case '$nor':
      return list && negated(some(list.map(ofMongoFilter)));
    case '$in':
    case '$nin':
      return list?.length === 0 ? key === '$nin' : undefined;
    case '$not':
      return negated(ofMongoFilter(value));
    case '$expr':
      return ofExpression(value);
    case '$comment':
      return true;
    default: {
      const hasOperators = isPlainObject(value) && Object.keys(value)[0]?.startsWith('$');
      return hasOperators && !key.startsWith('$') ? ofMongoFilter(value) : undefined;
    }
  }
}

const ofMongoFilter = (filter: unknown): Outcome =>
  isPlainObject(filter) ? every(Object.entries(filter).map(ofEntry)) : undefined;

function outcomeOf(filter: Filter): Outcome {
  switch (filter.type) {
    case 'and':
      return every(filter.of.map(outcomeOf));
    case 'or':
      return some(filter.of.map(outcomeOf));
    case 'not':
      return negated(outcomeOf(filter.of));
    case 'oneOf':
      return filter.values.length + filter.patterns.length === 0 ? false : undefined;
    case 'app':
      return ofMongoFilter(filter.filter);
    default:
      return undefined;
  }
}

export const matchesAll = (filter: Filter) => outcomeOf(filter) === true;
