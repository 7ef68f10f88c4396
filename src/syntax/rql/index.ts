import { refuse } from '../../errors';
import { textOf } from '../../ir/value';
import { refuseOperator } from '../../operators/table';
import type { Clause, QueryAst, Reader } from '../ast';
import { condition, Equalities, equalsAny, implicit, negated, refuseByName } from '../build';
import { parseControl } from '../control-table';
import { COMMON_SPELLINGS, Controls, parseEach } from '../controls';
import { type Call, parseRql, type Term } from './parse';
import { parsePath, parseValue, parseValues, refuseAt } from './values';

export const RQL_CONTROLS = new Controls(
  {
    ...COMMON_SPELLINGS,
    q: [],
    filter: ['q'],
    csv_fields: ['csv_fields'],
    csv_names: ['csv_names'],
    csv_options: ['csv_options'],
  },
  ['q', 'limit', 'skip', 'sort', 'fields'],
);

const COMPARISONS = new Map(Object.entries({ lt: 'lt', le: 'lte', gt: 'gt', ge: 'gte' } as const));
const CONDITIONS = [
  'eq',
  'ne',
  ...COMPARISONS.keys(),
  'in',
  'out',
  'contains',
  'excludes',
  'matches',
];
const KNOWN = ['and', 'or', 'not', ...CONDITIONS, 'text', 'sort', 'select', 'limit'];
const UNSUPPORTED = /^(?:aggregate|distinct|values|sum|mean|max|min|recurse|first|one|count|rel)$/;
/** RQL that stands in the query string itself, as in `?age=gt=5&sort(name)`. */
const BARE_KEY = /[(<>!]/;
const BARE_VALUE = new RegExp(`^(?:${CONDITIONS.join('|')})=`);

/** Reads one parameter's RQL. Sorting, selection and paging go to `inline`. */
class RqlReader {
  constructor(
    private readonly param: string,
    private readonly inline: QueryAst,
  ) {}

  clausesOf(terms: Term[], parent: Call): Clause[] {
    return terms.flatMap((term) =>
      typeof term === 'string' ? refuseAt(parent, 'a call such as eq(name,kale)') : this.read(term),
    );
  }

  private read(call: Call): Clause[] {
    const { param } = this;
    const { name, args } = call;
    if (name === '' || name === 'and' || name === 'or' || name === 'not') {
      if (args.length === 0) refuseAt(call, 'a condition');
      const of = this.clausesOf(args, call);
      return of.length > 0 ? [{ type: name || 'and', param, of }] : [];
    }
    if (CONDITIONS.includes(name)) return [this.readCondition(call)];
    if (name === 'text') {
      const [text, language, ...more] = args.map((term) => textOf(parseValue(term, call)));
      if (text === undefined || more.length > 0)
        return refuseAt(call, 'a search text and, optionally, its language');
      return [{ type: 'search', param, text, language }];
    }
    this.readControl(call);
    return [];
  }

  private readControl(call: Call): void {
    const { name, args } = call;
    const set = (control: 'sort_by' | 'fields' | 'skip' | 'per_page', value: string) => {
      parseControl(this.inline, control, { key: this.param, value });
    };
    if (name === 'sort' || name === 'select') {
      for (const term of args) set(name === 'sort' ? 'sort_by' : 'fields', parsePath(term, call));
    } else if (name === 'limit') {
      const [skip, count, ...more] = args.map((term) => textOf(parseValue(term, call)));
      if (skip === undefined || more.length > 0) refuseAt(call, 'skip,count');
      else set('skip', skip);
      if (count !== undefined) set('per_page', count);
    } else if (UNSUPPORTED.test(name)) {
      refuseByName(name);
    } else {
      refuseOperator(name, KNOWN);
    }
  }

  private readCondition(call: Call): Clause {
    const {
      name,
      args: [first, ...rest],
    } = call;
    const target = { param: this.param, path: parsePath(first, call) };
    const [operand = refuseAt(call, 'a value after the path'), flags] = rest;
    if (name === 'in' || name === 'out') {
      const among = equalsAny(target, parseValues(rest, call));
      return name === 'in' ? among : negated(among);
    }
    if (name === 'matches') {
      if (rest.length > 2) refuseAt(call, 'a path, a pattern and its flags');
      const value = parseValue(operand, call);
      const isPattern = typeof value === 'object' && value?.as === 'pattern';
      return equalsAny(target, [
        isPattern
          ? value
          : { text: textOf(value), as: 'pattern', flags: textOf(parseValue(flags ?? '', call)) },
      ]);
    }
    const isOfArray = name === 'contains' || name === 'excludes';
    if (rest.length > 1 && !isOfArray) refuseAt(call, 'a path and one value');
    const comparison = COMPARISONS.get(name);
    if (comparison) return condition(target, comparison, [parseValue(operand, call)]);

    const holds: Clause =
      typeof operand === 'string' && rest.length === 1
        ? equalsAny(target, [parseValue(operand, call)])
        : isOfArray && typeof operand !== 'string' && operand.name !== ''
          ? { type: 'some', ...target, of: this.clausesOf(rest, call) }
          : condition(target, 'sequence', parseValues(rest, call));
    return name === 'ne' || name === 'excludes' ? negated(holds) : holds;
  }
}

/** Reads `q=and(gt(age,18),or(eq(a,b),in(c,1,2)),sort(-age),limit(0,10))`. */
export const parseRqlRequest: Reader = (params, context) => {
  const request: QueryAst = { where: [], mongoMeaning: true };
  const inline: QueryAst = { where: [] };
  const equalities = new Equalities(request.where);
  const read = (param: string, text: string) => {
    const top = parseRql(text, context.limits);
    if (top.args.some((term) => typeof term === 'string')) {
      refuse('invalid_syntax', 'expected calls such as eq(name,kale) from character 1');
    }
    const clauses = new RqlReader(param, inline).clausesOf(top.args, top);
    if (clauses.length > 0) request.where.push(implicit(top.name === 'or' ? 'or' : 'and', clauses));
  };
  parseEach(params, context, RQL_CONTROLS, {
    control(control, param) {
      if (control === 'filter') read(param.key, param.value);
      else parseControl(request, control, param);
    },
    other(param) {
      const { key, value } = param;
      if (BARE_KEY.test(key) || BARE_VALUE.test(value))
        read(key, value === '' ? key : `${key}=${value}`);
      else equalities.addParam(param);
    },
  });
  // Parameters of their own win over calls, so that a link to another page need not edit the RQL.
  if (request.cursor ?? request.page) delete inline.skip;
  return { ...inline, ...request };
};
