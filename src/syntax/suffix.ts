import type { Value } from '../ir/value';
import { refuseOperator } from '../operators/table';
import { cached } from '../util/objects';
import type { Clause, Param, QueryAst, Reader, ReaderContext } from './ast';
import {
  condition,
  dotted,
  equalsAll,
  equalsAny,
  heldValues,
  implicit,
  negated,
  type Target,
  textAt,
} from './build';
import { parseControl } from './control-table';
import { COMMON_SPELLINGS, Controls, parseEach } from './controls';

export const SUFFIX_CONTROLS = new Controls(
  Object.fromEntries(
    Object.entries(COMMON_SPELLINGS).map(([control, names]) => [
      control,
      names.map((name) => `__${name}`),
    ]),
  ),
  [],
);

const SINGLE = ['gt', 'gte', 'lt', 'lte', 'exists'] as const;
const TEXTUAL = ['sw', 'co', 're'].flatMap((kind) => [kind, `i${kind}`, `${kind}in`, `i${kind}in`]);
const OPERATORS = ['eq', 'ne', 'in', 'nin', 'all', 'eqa', ...SINGLE, ...TEXTUAL];

const SAME_AS: Record<string, string | undefined> = {
  ...Object.fromEntries([...SINGLE, 'in', 'nin', 'all'].map((word) => [word, word])),
  contains: 'ico',
  starts: 'isw',
};

/** The key that means a native operator. */
export const suffixKey = (path: string, operator: string) =>
  SAME_AS[operator] && `${path}__${SAME_AS[operator]}`;

/** Starts with, contains or matches; with `i`, ignoring case. */
function textValue(operator: string, text: string): Value {
  const ignoreCase = operator.startsWith('i');
  if (operator.includes('re')) return { text, as: 'pattern', flags: ignoreCase ? 'i' : '' };
  return textAt(operator.includes('sw') ? 'start' : 'anywhere', text, ignoreCase);
}

function parseOperator(target: Target, operator: string, given: Param[]): Clause | undefined {
  const takesList = operator.endsWith('in') || operator === 'all' || operator === 'eqa';
  // Repeating a key is how a value keeps its commas.
  const values = given
    .flatMap(
      (param) =>
        heldValues(param) ??
        (takesList && given.length === 1 ? param.value.split(',') : [param.value]),
    )
    .filter((value) => value !== '');
  if (values.length === 0 && !given.some(({ held }) => held)) return undefined;

  const single = SINGLE.find((one) => one === operator);
  if (single)
    return implicit(
      'and',
      values.map((value) => condition(target, single, [value])),
    );
  if (TEXTUAL.includes(operator)) {
    const patterns = values.map((value) =>
      typeof value === 'string' ? textValue(operator, value) : value,
    );
    return takesList ? equalsAny(target, patterns) : equalsAll(target, patterns);
  }
  if (operator === 'ne' || operator === 'nin') return negated(equalsAny(target, values));
  if (operator === 'all') return equalsAll(target, values);
  const isSequence = operator === 'eqa' || (operator === 'eq' && values.length > 1);
  return condition(target, isSequence ? 'sequence' : 'exact', values);
}

function parseKey(key: string, given: Param[], context: ReaderContext): Clause | undefined {
  const split = key.lastIndexOf('__');
  const suffix = key.slice(split + 2).toLowerCase();
  const isPath = (ending: string) => context.typeOf(dotted(key) + ending) !== undefined;
  // Under a Map or Mixed every name is a path, so there an operator wins.
  const isBare = split < 1 || (isPath('') && !(OPERATORS.includes(suffix) && isPath('?')));
  const operator = isBare ? 'eq' : suffix;
  if (!OPERATORS.includes(operator)) refuseOperator(key.slice(split + 2), OPERATORS);
  const clause = parseOperator(
    { param: key, path: dotted(isBare ? key : key.slice(0, split)) },
    operator,
    given,
  );
  return clause?.type === 'condition' ? { ...clause, optional: isBare } : clause;
}

/** Reads `age__lte=45&tags__in=a,b&name__sw=Jo&__sort=-age`. */
export const parseSuffix: Reader = (params, context) => {
  const request: QueryAst = { where: [], mongoMeaning: true };
  const byKey = new Map<string, Param[]>();
  parseEach(params, context, SUFFIX_CONTROLS, {
    control(control, param) {
      parseControl(request, control, param);
    },
    other(param) {
      if (param.value !== '' || param.held) cached(byKey, param.key, () => []).push(param);
    },
  });
  for (const [key, given] of byKey) {
    context.attempt(key, () => {
      const clause = parseKey(key, given, context);
      if (clause) request.where.push(clause);
    });
  }
  return request;
};
