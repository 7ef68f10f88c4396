import { failure, quote, refuse } from '../../errors';
import { isDate, isThenable } from '../../util/objects';
import type { Filter } from '../../ir/filter';
import { operatorOf } from '../../operators/table';
import type { Param } from '../../syntax/ast';
import { ClauseList } from '../../syntax/clause-list';
import type { Syntax } from '../../syntax';
import { parseOperands } from '../../syntax/operands';
import type { FilterParam, MappedParam } from '../../policy/options';
import { appFilters, isCastError } from '../../policy/scope';
import type { VisibleSchema } from '../../policy/visible-schema';
import type { PlanContext } from '../context';
import { checkText } from './condition';
import { planWhere } from './where';
import { pathTypeIn } from '../reader-context';

function planMapped(name: string, param: MappedParam, texts: string[], context: PlanContext) {
  const view = context.policy.view.withoutAccessRules;
  const operator = operatorOf(param.operator ?? 'in');
  const isText = pathTypeIn(view, param.path) === 'text';
  const list = new ClauseList();
  const add = (text: string) => {
    const values = parseOperands(operator, text, isText);
    if (values.length > 0) list.add(name, param.path, operator, values, false);
  };
  texts.forEach(add);
  const isDefault = list.clauses.length === 0;
  if (isDefault && param.default !== undefined) {
    add(isDate(param.default) ? param.default.toISOString() : String(param.default));
  }
  if (list.clauses.length === 0 && param.required) {
    refuse('missing_parameter', 'expected a value, since this parameter is required');
  }
  const filters = planWhere(list.clauses, view, context);
  if (isDefault) for (const filter of filters) context.defaults.add(filter);
  return filters;
}

function castFilter(
  name: string,
  filter: object | null | undefined,
  text: string,
  view: VisibleSchema,
) {
  if (filter === undefined || filter === null) return [];
  try {
    return appFilters(filter, `params.${name}`, view.model, view.schemaInfo);
  } catch (error) {
    if (!isCastError(error)) throw error;
    const { kind } = error as { kind?: string };
    const message = `expected a value of type ${String(kind)}, got ${quote(text)}`;
    throw failure(400, 'invalid_value', name, message);
  }
}

function planFunction(
  name: string,
  toFilter: FilterParam,
  text: string,
  context: PlanContext,
): Filter[] {
  checkText(text);
  const { view } = context.policy;
  const result = toFilter(text);
  if (!isThenable<object | null | undefined>(result)) return castFilter(name, result, text, view);
  const filters = Promise.resolve(result).then((filter) => castFilter(name, filter, text, view));
  // A failure is reported when the Query runs, which it may never do.
  filters.catch(() => undefined);
  return [{ type: 'promised', param: name, filters }];
}

/** The filters that the parameters of the `params` option stand for. */
export function planAppParams(
  params: readonly Param[],
  syntax: Syntax,
  context: PlanContext,
): Filter[] {
  // They mean the same under every syntax.
  context.mongoMeaning = false;
  return Object.entries(context.policy.options.params ?? {}).flatMap(([name, param]) => {
    const texts = params
      .filter(({ key }) => syntax.nameOf(key) === name)
      .map(({ value }) => value.trim());
    const plan = () =>
      typeof param === 'function'
        ? texts.flatMap((text) =>
            text === '' && !syntax.hasFlags ? [] : planFunction(name, param, text, context),
          )
        : planMapped(name, param, texts, context);
    return context.issues.attempt(name, plan) ?? [];
  });
}
