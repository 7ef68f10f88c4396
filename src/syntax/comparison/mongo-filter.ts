import { quote, refuse } from '../../errors';
import { textOf } from '../../ir/value';
import { refuseOperator } from '../../operators/table';
import type { Clause, Some } from '../ast';
import { condition, equalsAny, implicit, negated, refuseByName, type Target } from '../build';
import { entriesOf, itemsOf, type Json, type JsonEntries, scalarOf, scalarsOf } from '../json';

const LOGICAL = ['$and', '$or', '$nor'];
const UNSUPPORTED =
  /^\$(?:where|expr|function|jsonSchema|comment|near|geo|within|bits|m..Distance)/;

function refuseKey(key: string, known: string[]): never {
  return UNSUPPORTED.test(key) ? refuseByName(key) : refuseOperator(key, known);
}

function equals(target: Target, json: Json): Clause {
  if (json.type === 'scalar') return equalsAny(target, [json.value]);
  if (json.type === 'array')
    return condition(target, 'sequence', scalarsOf(json, quote(target.path)));
  const hint = 'Name its children with dotted paths.';
  return refuse(
    'not_allowed',
    `comparing ${quote(target.path)} with a whole object is not supported`,
    hint,
  );
}

export function parseElemMatch({ param, path }: Target, json: Json): Some {
  const entries = entriesOf(json, '$elemMatch');
  const isOfElement = entries.some(([key]) => key.startsWith('$') && !LOGICAL.includes(key));
  const of = isOfElement
    ? parseOperators({ param, path: '' }, entries)
    : parseMongoFilter(param, entries);
  return { type: 'some', param, path, of };
}

type ReadOperator = (target: Target, json: Json, siblings: JsonEntries) => Clause;

const single =
  (operator: 'gt' | 'gte' | 'lt' | 'lte' | 'exists' | 'size'): ReadOperator =>
  (target, json) =>
    condition(target, operator, [scalarOf(json, `$${operator}`)]);

const OPERATORS = new Map<string, ReadOperator>([
  ['$eq', equals],
  ['$ne', (target, json) => negated(equals(target, json))],
  ['$gt', single('gt')],
  ['$gte', single('gte')],
  ['$lt', single('lt')],
  ['$lte', single('lte')],
  ['$exists', single('exists')],
  ['$size', single('size')],
  ['$in', (target, json) => equalsAny(target, scalarsOf(json, '$in'))],
  ['$nin', (target, json) => negated(equalsAny(target, scalarsOf(json, '$nin')))],
  ['$mod', (target, json) => condition(target, 'mod', scalarsOf(json, '$mod'))],
  ['$elemMatch', parseElemMatch],
  [
    '$all',
    (target, json) => {
      const each = itemsOf(json, '$all').flatMap((item) => parseField(target, item));
      return each.length > 0 ? implicit('and', each) : equalsAny(target, []);
    },
  ],
  [
    '$type',
    (target, json) =>
      condition(target, 'type', json.type === 'scalar' ? [json.value] : scalarsOf(json, '$type')),
  ],
  [
    '$not',
    (target, json) => ({
      type: 'not',
      param: target.param,
      of: parseOperators(target, entriesOf(json, '$not')),
    }),
  ],
  [
    '$regex',
    (target, json, siblings) => {
      const options = siblings.find(([key]) => key === '$options')?.[1];
      const flags = options ? textOf(scalarOf(options, '$options')) : '';
      return equalsAny(target, [{ text: textOf(scalarOf(json, '$regex')), as: 'pattern', flags }]);
    },
  ],
]);

function parseOperators(target: Target, entries: JsonEntries): Clause[] {
  if (entries.length === 0)
    refuse('invalid_value', `expected an operator for ${quote(target.path)}`);
  return entries.flatMap(([key, json]) => {
    if (key === '$options' && entries.some(([other]) => other === '$regex')) return [];
    return (OPERATORS.get(key) ?? refuseKey(key, [...OPERATORS.keys()]))(target, json, entries);
  });
}

function parseField(target: Target, json: Json): Clause[] {
  const hasOperators = json.type === 'object' && json.entries.some(([key]) => key.startsWith('$'));
  return hasOperators ? parseOperators(target, json.entries) : [equals(target, json)];
}

function parseLogical(param: string, key: string, json: Json): Clause {
  const items = itemsOf(json, key);
  if (items.length === 0) refuse('invalid_value', `expected one or more filters in ${key}`);
  const of = items.map((item) =>
    implicit('and', parseMongoFilter(param, entriesOf(item, `each item of ${key}`))),
  );
  if (key === '$nor') return { type: 'not', param, of: [implicit('or', of)] };
  return { type: key === '$or' ? 'or' : 'and', param, of };
}

function parseText(param: string, json: Json): Clause {
  const entries = entriesOf(json, '$text');
  for (const [key] of entries) if (key !== '$search') refuseByName(key);
  const words = entries.map(([, value]) => textOf(scalarOf(value, '$search'))).join(' ');
  if (words.trim() === '') refuse('invalid_value', 'expected words in $search');
  return { type: 'search', param, text: words };
}

/** Reads a MongoDB filter into clauses. The JSON itself is never passed on. */
export function parseMongoFilter(param: string, entries: JsonEntries): Clause[] {
  return entries.flatMap(([key, json]): Clause[] => {
    if (LOGICAL.includes(key)) return [parseLogical(param, key, json)];
    if (key === '$text') return [parseText(param, json)];
    if (key === '$not')
      return [{ type: 'not', param, of: parseMongoFilter(param, entriesOf(json, key)) }];
    if (key.startsWith('$')) refuseKey(key, [...LOGICAL, '$not', '$text']);
    if (key === '') refuse('unknown_field', 'expected a path, got an empty name');
    return parseField({ param, path: key }, json);
  });
}
