/** The conditions of a tool. They become clauses with no URL between, so a value is never syntax. */

import { refuse } from '../../errors';
import type { Value } from '../../ir/value';
import { type Operator, operatorOf, OPERATORS, refuseOperator } from '../../operators/table';
import type { Clause } from '../../syntax/ast';
import { condition, equalsAll, equalsAny, negated } from '../../syntax/build';
import { parseOperands, parseSlashedPattern } from '../../syntax/operands';
import type { ToolSchema } from '../types/tools';
import { listOf, objectOf, text } from './schema';

export interface ToolCondition {
  path: string;
  key?: string;
  operator: string;
  value: string;
}

const nameOf = ({ name }: Operator) => (name === 'exact' ? 'eq' : name);

const NAMES = OPERATORS.filter(({ takes }) => takes !== 'conditions').map(nameOf);

/** Equality is exact here, whatever the option `match` makes of a URL's plain value. */
const MEANINGS: Record<string, string | undefined> = {
  eq: 'Equal, whole and case-sensitive',
  ne: 'Not equal',
  in: 'Equal to any of a list',
  nin: 'Equal to none of a list',
  all: 'Has all of a list',
  iexact: 'Equal, ignoring case',
};

const LISTS = ['in', 'nin', 'all'];

const VALUE =
  'Always text, taken literally: 3, true, 2024-03-01, now-7d. To find null, use isnull. ' +
  'Only a list (in, nin, all) or a form with commas is split: a,b,"c, d", with \\" for a quote inside quotes';

function meaningOf(operator: Operator): string {
  const { summary, form } = operator;
  const name = nameOf(operator);
  return `${name}: ${MEANINGS[name] ?? summary}${form ? ` (${form})` : ''}`;
}

/** With `hasKeys`, some path is a Map or Mixed, whose keys no enum can hold. */
export function conditionsSchema(
  description: string,
  path: ToolSchema | undefined,
  operators: readonly Operator[],
  { hasKeys = false, explains = true } = {},
) {
  if (!path || operators.length === 0) return undefined;
  const meanings = explains ? operators.map(meaningOf).join('. ') : undefined;
  const properties = {
    path,
    key: hasKeys && text('For a path of the type map or mixed: a key or dotted path inside it'),
    operator: { ...text(meanings), enum: operators.map(nameOf) },
    value: text(VALUE),
  };
  return listOf(objectOf(properties, ['path', 'operator', 'value']), description);
}

/** On a path that holds no text, the bare word would stand for null. */
const literal = (value: Value): Value =>
  typeof value === 'string' && /^null$/i.test(value) ? { text: value, as: 'string' } : value;

function valuesOf(name: string, value: string): Value[] {
  const operator = operatorOf(name);
  if (name === 'regex')
    return [parseSlashedPattern(value) ?? { text: value, as: 'pattern', flags: '' }];
  if (typeof operator.takes === 'string' && !LISTS.includes(name)) return [literal(value)];
  const values = /^\s*\[/.test(value) ? [] : parseOperands(operator, value, false);
  if (values.length > 0) return values.map(literal);
  const hint = 'Put double quotes around an item that is empty, has a comma or starts with [.';
  return refuse('invalid_value', 'expected items between commas, with no brackets', hint);
}

function testOf(given: ToolCondition, param: string): Clause {
  const { path, key, operator, value } = given;
  if (!(NAMES as string[]).includes(operator)) refuseOperator(operator, NAMES);
  const target = { param, path: key ? `${path}.${key}` : path };
  const values = valuesOf(operator, value);
  switch (operator) {
    case 'in':
      return equalsAny(target, values);
    case 'ne':
    case 'nin':
      return negated(equalsAny(target, values));
    case 'all':
      return equalsAll(target, values);
    default:
      return condition(target, operatorOf(operator).name, values);
  }
}

/** In a group of its own, a bound on an array is not joined to the next, and the option `ignore` drops nothing. */
export const clauseOf = (given: ToolCondition, param: string): Clause => ({
  type: 'and',
  param,
  of: [testOf(given, param)],
});
