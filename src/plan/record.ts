/** Which records a route other than a list is about. */

import { failure, Issues } from '../errors';
import type { Filter, OneOf } from '../ir/filter';
import { textOf, type Value } from '../ir/value';
import { idPathOf } from '../policy/id-path';
import { type Policy, withLayer } from '../policy/policy';
import type { Clause, Param } from '../syntax/ast';
import { type ApiQueryInput, parseParams, queryTextOf, textOfValue } from '../syntax/params';
import { OBJECT_ID } from './cast/scalars';
import { PlanContext } from './context';
import { PathFilterBuilder } from './filter/builder';
import { checkText } from './filter/condition';
import { matchesAll } from './filter/constant';
import { pageSizes } from './paging';
import { parseRequest } from './parse';
import { type Plan, planParsed, planRequest, type PlanRules } from './plan';

export const notFound = () =>
  failure(404, 'not_found', 'id', 'expected the id of a record, but none has it');

/** The condition that a record has an id. A malformed id is like an unknown one. */
export function planId(id: unknown, policy: Policy): OneOf {
  const at = idPathOf(policy);
  const { model } = policy.view;
  if (
    at.field.kind === 'objectId' &&
    !at.field.convert &&
    typeof id === 'string' &&
    OBJECT_ID.test(id)
  )
    return { type: 'oneOf', at, values: [new model.base.Types.ObjectId(id)], patterns: [] };
  const builder = new PathFilterBuilder(policy.view, at, new PlanContext(policy));
  const filter = new Issues().attempt('id', () => {
    const text = typeof id === 'string' ? id : textOfValue(id ?? {});
    checkText(text);
    return builder.equals([{ text, as: 'string' }]);
  });
  if (filter?.type === 'oneOf') return filter;
  throw notFound();
}

/** Whether a request with no parameters can still mean something. */
const hasDefaults = ({ options, source }: Policy) =>
  typeof options.syntax === 'function' ||
  Boolean(options.defaultFields ?? options.defaultPopulate ?? options.computed ?? source);

/** What `planRequest` makes of no parameters, which most requests for a record have. */
const planOfNothing = (policy: Policy): Plan => ({
  policy,
  where: [],
  sort: [],
  ranking: undefined,
  paging: { page: 1, perPage: pageSizes(policy.options).byDefault, skip: 0 },
  selection: undefined,
  cursorKeys: undefined,
  cursor: undefined,
  blame: { request: { where: [] }, ranking: undefined, pattern: undefined, polygon: undefined },
  ignored: [],
});

/** The `fields` and `populate` of a route about one record. A list's defaults for `params` do not apply. */
export function planRecord(input: ApiQueryInput, policy: Policy, rules: PlanRules): Plan {
  const { options } = policy;
  if (!input && !hasDefaults(policy)) return planOfNothing(policy);
  if (!options.params) return planRequest(input, policy, rules);
  const params = Object.fromEntries(
    Object.entries(options.params).map(([name, param]) => [
      name,
      typeof param === 'function' ? param : { path: param.path, operator: param.operator },
    ]),
  );
  return planRequest(input, { ...policy, options: { ...options, params } }, rules);
}

/** Whether a parameter has an operator but no value, or nothing at all. Some syntaxes put a whole condition in a name. */
function isBlank({ key, value }: Param): boolean {
  if (value.trim() === '') return !/^!.|[<>(].*[^<>=!]$/.test(key);
  return (
    /^[\s,]*$|"q"\s*:\s*"\s*"/.test(value) ||
    /[{<](?!some\b)\w+[}>][\s,]*(?:$|[{<]\w+[}>])/i.test(value)
  );
}

/** The parameters that give a blank value to a condition, however their syntax spells that. */
function withBlankValue(clause: Clause): string[] {
  if ('of' in clause) return clause.of.flatMap(withBlankValue);
  const isEmpty = (value: Value) =>
    (typeof value === 'object' && value?.as === 'pattern' ? /^\^?\s*\$?$/ : /^\s*$/).test(
      textOf(value),
    );
  return (clause.type === 'search' ? [clause.text] : clause.values).some(isEmpty)
    ? [clause.param]
    : [];
}

/** A filter, or what the async function that it stands for gives. */
const settled = (filter: Filter) =>
  filter.type === 'promised' ? filter.filters : Promise.resolve([filter]);

/** The filter of a bulk write. What a list would forgive could here change every record. */
export async function planBulkFilter(
  input: ApiQueryInput,
  given: Policy,
  rules: PlanRules,
): Promise<Plan> {
  const view = given.view.with({ isExact: true });
  const policy = withLayer({ ...given, view }, { strict: true });
  const params = parseParams(input, policy.limits, policy.options.ignore);
  const parsed = parseRequest(params, policy, queryTextOf(input));
  const { issues, defaults } = parsed.context;
  const blank = [
    ...params.filter(isBlank).map(({ key }) => key),
    ...parsed.request.where.flatMap(withBlankValue),
  ];
  for (const key of new Set(blank))
    issues.add('invalid_value', key, 'expected a value, since a bulk write skips no condition');
  const plan = planParsed(parsed, rules);
  const where = (await Promise.all(plan.where.map(settled))).flat();
  if (where.every((filter) => defaults.has(filter) || matchesAll(filter))) {
    throw failure(
      400,
      'missing_parameter',
      'filter',
      'expected a condition, since a bulk write must name its records',
    );
  }
  return { ...plan, where };
}

/** For an operation on documents that takes no sort, paging, `fields` or `populate`. */
export const NO_CONTROLS: PlanRules = { controls: [], gives: 'documents' };
