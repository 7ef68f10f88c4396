import { refuse } from '../../errors';
import { refuseOperator } from '../../operators/table';
import type { Clause, Param, QueryAst, Reader, ReaderContext } from '../ast';
import {
  condition,
  dotted,
  Equalities,
  equalsAll,
  equalsAny,
  heldValues,
  negated,
  refuseByName,
  type Target,
} from '../build';
import { parseControl } from '../control-table';
import { COMMON_SPELLINGS, Controls, parseEach } from '../controls';
import { type JsonEntries, parseJsonObject } from '../json';
import { filterFromBrackets, refuseTemplates } from './bracket-filter';
import { parseMongoFilter } from './mongo-filter';
import { parsePopulate, parseProjection } from './selection';
import { parseValue, parseValues, TEMPLATE } from './values';

export { TEMPLATE };

export const COMPARISON_CONTROLS = new Controls(
  { ...COMMON_SPELLINGS, q: ['$text', 'q'], omit: ['omit'], filter: ['filter'] },
  ['skip', 'limit', 'sort', 'fields', 'populate', 'filter'],
);

/** The operator may be on either side of the `=` at which a parser split the parameter. */
const CONDITION = /^(!?)([^<>!=:]*)(?::(\w+)=|=?([<>]=?|!=?)|(=)|$)([^]*)$/;
const COMPARISONS = { '>': 'gt', '>=': 'gte', '<': 'lt', '<=': 'lte' } as const;
const NAMED = [
  'type',
  'size',
  'all',
  'mod',
  'in',
  'nin',
  'eq',
  'ne',
  'gt',
  'gte',
  'lt',
  'lte',
  'exists',
] as const;

/** `tags:all=a,b` and the like. */
function parseNamed(target: Target, word: string, text: string): Clause {
  const name =
    NAMED.find((one) => one === word) ??
    (word === 'where' ? refuseByName(word) : refuseOperator(word, NAMED));
  const values = parseValues(text);
  if (name === 'all') return equalsAll(target, values);
  if (name === 'in' || name === 'eq') return equalsAny(target, values);
  if (name === 'nin' || name === 'ne') return negated(equalsAny(target, values));
  return condition(target, name, values);
}

function parseCondition(where: Clause[], equalities: Equalities, param: Param): void {
  const { key, value } = param;
  if (TEMPLATE.test(key) || key === '$where') refuseByName(key);
  const whole = value === '' ? key : `${key}=${value}`;
  const [match, bang, name = '', word, sign, equal, text = ''] = CONDITION.exec(whole) ?? [];
  if (match === undefined && /^[^<>!=]*:\w*$/.test(whole)) return;
  const path = dotted(name.trim());
  if (match === undefined || (bang && (word ?? sign ?? equal)) || (path === '' && sign)) {
    refuse('invalid_syntax', 'expected path=value, path>value, path!=value, path or !path');
  }
  const target = { param: path || key, path };
  const held = heldValues(param);

  if (held && !sign && !word) equalities.add(target, held);
  else if (text === '' && whole.endsWith('=!')) where.push(condition(target, 'exists', ['false']));
  else if (text === '' && (word ?? sign)) return;
  else if (text === '')
    where.push({ ...condition(target, 'exists', [String(!bang)]), optional: !bang });
  else if (word) where.push(parseNamed(target, word, text));
  else if (!sign) equalities.add(target, parseValues(text));
  else if (sign.startsWith('!')) where.push(negated(equalsAny(target, parseValues(text))));
  else where.push(condition(target, COMPARISONS[sign as '>'], [parseValue(text)]));
}

/** `tags?=x` and `|name=x` are conditions in other libraries, so they must not pass for the app's own. */
function refuseForeignKey(key: string, context: ReaderContext): void {
  const [, before = '', path = '', after = ''] =
    /^([|&^~*@?+-]*)([\w.]+)([|&^~*@?$%#]*)!?$/.exec(key) ?? [];
  if ((before || after) && context.typeOf(path) && !context.typeOf(key))
    refuseOperator(before || after, ['=', '!=', '>', '>=', '<', '<=']);
}

/** Reads `age>=30&status!=a,b&!email&name=/^jo/i&filter={"$or":[…]}`. */
export const parseComparison: Reader = (params, context) => {
  const request: QueryAst = { where: [], mongoMeaning: true };
  const equalities = new Equalities(request.where);
  const addFilter = (param: string, entries: JsonEntries) => {
    refuseTemplates({ type: 'object', entries });
    request.where.push(...parseMongoFilter(param, entries));
  };
  const stemOf = ({ key }: Param) => key.slice(0, Math.max(key.indexOf('['), 0));
  const bracketed = new Set(
    params.filter(
      (param) => stemOf(param) && COMPARISON_CONTROLS.find(stemOf(param), context) === 'filter',
    ),
  );
  const [name] = [...bracketed].map(stemOf);
  if (name)
    context.attempt(name, () => {
      addFilter(name, filterFromBrackets([...bracketed], context.limits));
    });

  parseEach(
    params.filter((param) => !bracketed.has(param)),
    context,
    COMPARISON_CONTROLS,
    {
      control(control, param) {
        if (control === 'fields') parseProjection(request, param, context);
        else if (control === 'populate') parsePopulate(request, param, context);
        else if (control !== 'filter') parseControl(request, control, param);
        else addFilter(param.key, parseJsonObject(param.value, context.limits));
      },
      other(param) {
        refuseForeignKey(param.key, context);
        parseCondition(request.where, equalities, param);
      },
    },
  );
  return request;
};
