import { refuse } from '../../errors';
import { textOf } from '../../ir/value';
import { refuseOperator } from '../../operators/table';
import type { Clause, ReaderContext } from '../ast';
import { equalsAny, implicit, type Target } from '../build';
import { entriesOf, itemsOf, type Json, type JsonEntries, scalarOf, scalarsOf } from '../json';
import { crudOperator } from './operators';

const GROUPS = new Map(Object.entries({ $and: 'and', $or: 'or', $not: 'not' } as const));

function parseOperators(target: Target, entries: JsonEntries): Clause[] {
  return entries.flatMap(([word, json]): Clause[] => {
    if (word === '$or') {
      const of = parseOperators(target, entriesOf(json, word));
      return of.length > 0 ? [{ type: 'or', param: target.param, of }] : [];
    }
    const operator = crudOperator(word);
    return [
      operator.read(
        target,
        operator.takes === 'list' ? scalarsOf(json, word) : [scalarOf(json, word)],
      ),
    ];
  });
}

function parseField(target: Target, json: Json): Clause[] {
  if (target.path === '') refuse('unknown_field', 'expected a path, got an empty name');
  if (json.type === 'object') return parseOperators(target, json.entries);
  return [equalsAny(target, json.type === 'array' ? scalarsOf(json, target.path) : [json.value])];
}

/** Refine sends a search as a condition on `q`. */
function parseWordsField(param: string, json: Json): Clause[] {
  const operands =
    json.type === 'object'
      ? json.entries.map(([word, value]) =>
          /^\$(?:eq|cont)L?$/.test(word) ? value : refuseOperator(word, ['$eq', '$contL']),
        )
      : [json];
  const text = operands
    .map((operand) => textOf(scalarOf(operand, 'q')))
    .join(' ')
    .trim();
  return text === '' ? [] : [{ type: 'search', param, text }];
}

/** Reads the JSON of `s`. An empty object or list is a blank, which clients send for an unset filter. */
export function parseSearch(param: string, entries: JsonEntries, context: ReaderContext): Clause[] {
  return entries.flatMap(([key, json]): Clause[] => {
    if (key === 'q' && !context.typeOf(key)) return parseWordsField(param, json);
    if (!key.startsWith('$')) return parseField({ param, path: key }, json);
    const type = GROUPS.get(key) ?? refuseOperator(key, [...GROUPS.keys()]);
    const of = (json.type === 'object' ? [json] : itemsOf(json, key))
      .map((item) => parseSearch(param, entriesOf(item, `each item of ${key}`), context))
      .filter((clauses) => clauses.length > 0)
      .map((clauses) => implicit('and', clauses));
    return of.length > 0 ? [{ type, param, of }] : [];
  });
}
