import type { Where } from '../where';
import { presetPeriod, readDate } from './ag-grid-dates';
import type { AgGridFilter, Column, FilterSettings } from './ag-grid-types';
import { allOf, always, anyOf, blank, never, not, notBlank, unsupported } from './conditions';
import { comparePeriod, type Comparison } from './periods';

export const refuse = ({ id }: Column, what: string): never => unsupported('fromAgGrid', id, what);

const refuseOperator = (column: Column, { filterType, type }: AgGridFilter): never =>
  refuse(column, `the ${filterType} operator "${type}"`);

const refuseValue = (column: Column, { type }: AgGridFilter, expected: string): never =>
  refuse(column, `"${type ?? 'set'}" without ${expected}`);

// Text

const TEXT_OPERATORS = new Map<unknown, [operator: string, isNegated?: true]>([
  ['contains', ['contains']],
  ['notContains', ['contains', true]],
  ['equals', ['iexact']],
  ['notEqual', ['iexact', true]],
  ['startsWith', ['starts']],
  ['endsWith', ['ends']],
]);

function textCondition(column: Column, model: AgGridFilter): Where {
  const { type, filter } = model;
  // A column of booleans has a text filter with these two options.
  if (type === 'true' || type === 'false') return { [column.path]: type === 'true' };

  const [operator, isNegated] = TEXT_OPERATORS.get(type) ?? refuseOperator(column, model);
  const { caseSensitive } = column.settings;
  if (caseSensitive && operator !== 'iexact') refuse(column, `"${type}" with caseSensitive`);
  const text = typeof filter === 'number' ? String(filter) : filter;
  if (typeof text !== 'string' || text === '') return refuseValue(column, model, 'text');

  const where = { [column.path]: { [caseSensitive ? 'eq' : operator]: text } };
  return isNegated ? not(where) : where;
}

// Numbers and dates

/** Compares a column with the first or second value of a condition. */
type Compare = (comparison: Comparison, end: 'from' | 'to') => Where;

const isNumeric = (value: unknown): value is number | bigint | string =>
  typeof value === 'string'
    ? /^[+-]?\d+(?:\.\d+)?$/.test(value)
    : typeof value === 'bigint' || Number.isFinite(value);

const compareNumbers =
  (column: Column, model: AgGridFilter): Compare =>
  (comparison, end) => {
    const key = end === 'from' ? 'filter' : 'filterTo';
    const value = model[key];
    return isNumeric(value)
      ? { [column.path]: { [comparison]: value } }
      : refuseValue(column, model, `a number in ${key}`);
  };

const compareDates =
  (column: Column, model: AgGridFilter): Compare =>
  (comparison, end) => {
    const key = end === 'from' ? 'dateFrom' : 'dateTo';
    const period = readDate(model[key]) ?? refuseValue(column, model, `a valid date in ${key}`);
    return comparePeriod(column.path, comparison, period);
  };

/** Each operator's comparison, and the setting that lets blank cells pass it. */
const SCALAR_OPERATORS = new Map<unknown, [Comparison | 'ne' | 'range', keyof FilterSettings]>([
  ['equals', ['eq', 'includeBlanksInEquals']],
  ['notEqual', ['ne', 'includeBlanksInNotEqual']],
  ['lessThan', ['lt', 'includeBlanksInLessThan']],
  ['lessThanOrEqual', ['lte', 'includeBlanksInLessThan']],
  ['greaterThan', ['gt', 'includeBlanksInGreaterThan']],
  ['greaterThanOrEqual', ['gte', 'includeBlanksInGreaterThan']],
  ['inRange', ['range', 'includeBlanksInRange']],
]);

function scalarCondition(column: Column, model: AgGridFilter, compare: Compare): Where {
  const { path, settings } = column;
  const [comparison, blanks] = SCALAR_OPERATORS.get(model.type) ?? refuseOperator(column, model);
  const [above, below] = settings.inRangeInclusive
    ? (['gte', 'lte'] as const)
    : (['gt', 'lt'] as const);

  let where: Where;
  if (comparison === 'range') where = allOf([compare(above, 'from'), compare(below, 'to')]);
  else if (comparison === 'ne') where = allOf([notBlank(path), not(compare('eq', 'from'))]);
  else where = compare(comparison, 'from');
  return settings[blanks] ? anyOf([where, blank(path)]) : where;
}

function dateCondition(column: Column, model: AgGridFilter): Where {
  const preset = presetPeriod(model.type ?? '');
  return preset
    ? comparePeriod(column.path, 'eq', preset)
    : scalarCondition(column, model, compareDates(column, model));
}

const numberCondition = (column: Column, model: AgGridFilter) =>
  scalarCondition(column, model, compareNumbers(column, model));

// Whole filters

const SIMPLE_FILTERS = new Map<unknown, typeof textCondition>([
  ['text', textCondition],
  ['number', numberCondition],
  ['bigint', numberCondition],
  ['date', dateCondition],
]);

function setFilter(column: Column, model: AgGridFilter): Where {
  const { path, dataType } = column;
  const values = model.values ?? refuseValue(column, model, 'values');
  if (values.length === 0) return never(path);

  const keys = values.filter((value): value is string => value !== null && value !== '');
  const branches = keys.length < values.length ? [blank(path)] : [];
  if (typeof dataType === 'string' && /^date(?:Time)?(?:String)?$/.test(dataType)) {
    // The server would read these keys in its own time zone.
    for (const key of keys) {
      const period = readDate(key);
      branches.push(period ? comparePeriod(path, 'eq', period) : { [path]: key });
    }
  } else if (keys.length > 0) {
    branches.push({ [path]: { in: keys } });
  }
  return anyOf(branches);
}

function multiFilter(column: Column, { filterModels }: AgGridFilter): Where {
  const parts = (filterModels ?? []).flatMap((model, index) => {
    const settings = column.settings.filters?.[index]?.filterParams ?? {};
    return model ? [toCondition({ ...column, settings }, model)] : [];
  });
  return parts.length > 0 ? allOf(parts) : always(column.path);
}

function combinedFilter(column: Column, model: AgGridFilter): Where {
  const { filterType, operator, conditions } = model;
  if (operator !== 'AND' && operator !== 'OR') refuse(column, `the join operator "${operator}"`);
  if (!conditions) return refuse(column, `"${operator}" without conditions`);
  if (conditions.length === 0) return always(column.path);
  const parts = conditions.map((condition) => toCondition(column, { filterType, ...condition }));
  return operator === 'OR' ? anyOf(parts) : allOf(parts);
}

/** The condition that a row meets if it passes a column's filter. */
export function toCondition(column: Column, model: AgGridFilter): Where {
  const { filterType, type } = model;
  if (filterType === 'set') return setFilter(column, model);
  if (filterType === 'multi') return multiFilter(column, model);
  if (model.operator !== undefined || model.conditions) return combinedFilter(column, model);

  const simple =
    SIMPLE_FILTERS.get(filterType) ?? refuse(column, `the filter type "${filterType}"`);
  if (type === 'blank') return blank(column.path);
  if (type === 'notBlank') return notBlank(column.path);
  return simple(column, model);
}
