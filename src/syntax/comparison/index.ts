import { refuse } from '../../errors';
import { refuseOperator } from '../../operators/table';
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
import { COMMON_SPELLINGS, Controls, readControl, readEach } from '../controls';
import { readJsonObject } from '../json';
import type { Clause, Param, Reader, Request } from '../request';
import { readMongoFilter } from './mongo-filter';
import { readPopulate, readProjection } from './selection';
import { readValue, readValues, TEMPLATE } from './values';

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
function readNamed(target: Target, word: string, text: string): Clause {
  const name =
    NAMED.find((one) => one === word) ??
    (word === 'where' ? refuseByName(word) : refuseOperator(word, NAMED));
  const values = readValues(text);
  if (name === 'all') return equalsAll(target, values);
  if (name === 'in' || name === 'eq') return equalsAny(target, values);
  if (name === 'nin' || name === 'ne') return negated(equalsAny(target, values));
  return condition(target, name, values);
}

function readCondition(where: Clause[], equalities: Equalities, param: Param): void {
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
  else if (word) where.push(readNamed(target, word, text));
  else if (!sign) equalities.add(target, readValues(text));
  else if (sign.startsWith('!')) where.push(negated(equalsAny(target, readValues(text))));
  else where.push(condition(target, COMPARISONS[sign as '>'], [readValue(text)]));
}

/** Reads `age>=30&status!=a,b&!email&name=/^jo/i&filter={"$or":[…]}`. */
export const readComparison: Reader = (params, context) => {
  const request: Request = { where: [], mongoMeaning: true };
  const equalities = new Equalities(request.where);
  readEach(params, context, COMPARISON_CONTROLS, {
    control(control, param) {
      if (control === 'fields') readProjection(request, param, context);
      else if (control === 'populate') readPopulate(request, param, context);
      else if (control !== 'filter') readControl(request, control, param);
      else
        request.where.push(
          ...readMongoFilter(param.key, readJsonObject(param.value, context.limits)),
        );
    },
    other(param) {
      readCondition(request.where, equalities, param);
    },
  });
  return request;
};
