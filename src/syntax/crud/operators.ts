import { refuse } from '../../errors';
import { textOf, type Value } from '../../ir/value';
import { refuseOperator } from '../../operators/table';
import type { Clause, ReaderContext } from '../ast';
import { condition, equalsAny, negated, type Target, textAt, type TextPlace } from '../build';

export interface CrudOperator {
  takes: 'one' | 'list' | 'nothing';
  read(target: Target, values: Value[]): Clause;
}

const equal = (takes: 'one' | 'list'): CrudOperator => ({ takes, read: equalsAny });

const named = (operator: 'gt' | 'gte' | 'lt' | 'lte' | 'between'): CrudOperator => ({
  takes: operator === 'between' ? 'list' : 'one',
  read: (target, values) => condition(target, operator, values),
});

const text = (
  place: TextPlace,
  ignoreCase: boolean,
  takes: 'one' | 'list' = 'one',
): CrudOperator => ({
  takes,
  read: (target, values) =>
    equalsAny(
      target,
      values.map((value) => (value === null ? null : textAt(place, textOf(value), ignoreCase))),
    ),
});

const opposite = (operator: CrudOperator): CrudOperator => ({
  takes: operator.takes,
  read: (target, values) => negated(operator.read(target, values)),
});

const isNull: CrudOperator = {
  takes: 'nothing',
  read(target, [value = '']) {
    const clause = equalsAny(target, [null]);
    return textOf(value) === 'false' ? negated(clause) : clause;
  },
};

const OPERATORS = new Map<string, CrudOperator>(
  Object.entries({
    $eq: equal('one'),
    $ne: opposite(equal('one')),
    $gt: named('gt'),
    $gte: named('gte'),
    $lt: named('lt'),
    $lte: named('lte'),
    $between: named('between'),
    $in: equal('list'),
    $notin: opposite(equal('list')),
    $isnull: isNull,
    $notnull: opposite(isNull),
    $starts: text('start', false),
    $ends: text('end', false),
    $cont: text('anywhere', false),
    $excl: opposite(text('anywhere', false)),
    $eqL: text('whole', true),
    $neL: opposite(text('whole', true)),
    $startsL: text('start', true),
    $endsL: text('end', true),
    $contL: text('anywhere', true),
    $exclL: opposite(text('anywhere', true)),
    $inL: text('whole', true, 'list'),
    $notinL: opposite(text('whole', true, 'list')),
  }),
);

/** Older clients leave out the `$`. */
export const crudOperator = (word: string) =>
  OPERATORS.get(word) ?? OPERATORS.get(`$${word}`) ?? refuseOperator(word, [...OPERATORS.keys()]);

function parseValue(raw: string): Value {
  if (!/^"[^]*"$/.test(raw)) return raw === 'null' ? null : raw;
  try {
    return { text: JSON.parse(raw) as string, as: 'string' };
  } catch {
    return raw;
  }
}

/** Reads `age||$gt||30`. */
export function parseCrudCondition(param: string, text: string, context: ReaderContext): Clause {
  const [path = '', word, ...rest] = text.split('||');
  if (word === undefined) {
    refuse(
      'invalid_syntax',
      `expected "||" and an operator at character ${text.length + 1}, as in age||$gt||30`,
    );
  }
  // ra-data-nestjsx-crud sends `$contL` for any string, an id or a date too, and an empty `$in` with no value.
  const operator = crudOperator(
    word === '$contL' && context.typeOf(path) === 'value' ? '$eq' : word.trim(),
  );
  if (rest.length === 0 && operator.takes !== 'nothing' && word !== '$in') {
    refuse('invalid_syntax', `expected "||" and a value at character ${text.length + 1}`);
  }
  const raw = rest.join('||');
  const items = operator.takes !== 'list' ? [raw] : raw === '' ? [] : raw.split(',');
  return operator.read({ param, path: path.trim() }, items.map(parseValue));
}
