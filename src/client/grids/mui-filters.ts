// What each operator of MUI's DataGrid means, by the type of its column.
import type { Where } from '../where';
import { anyOf, blank, never, not, notBlank, unsupported } from './conditions';
import { comparePeriod, lasting, localDay, type Period } from './periods';
import { isMissing, oneOf } from './values';

/** A function of the grid's, whose parameters only the grid can supply. */
type Callback = (...parameters: never[]) => unknown;

/** The part of a `GridColDef` that bears on a query. */
export interface MuiColumn {
  /** The path on the server. */
  field: string;
  type?: string | undefined;
  valueOptions?: readonly unknown[] | Callback | undefined;
  valueParser?: Callback | undefined;
  getOptionValue?: Callback | undefined;
  getOptionLabel?: Callback | undefined;
  getApplyQuickFilterFn?: Callback | undefined;
  sortComparator?: Callback | undefined;
  getSortComparator?: Callback | undefined;
}

export const refuse = (field: string, what: string) => unsupported('fromMuiGrid', field, what);

/** Gives `undefined` for an item that is not filled in yet, which the grid passes over too. */
type Operator = (path: string, value: unknown) => Where | undefined;

const negated =
  (operator: Operator): Operator =>
  (path, value) => {
    const where = operator(path, value);
    return where && not(where);
  };

const withValue =
  (operator: Operator): Operator =>
  (path, value) =>
    isMissing(value) ? undefined : operator(path, value);

const withList = (build: (path: string, values: unknown[]) => Where) =>
  withValue((path, value) => {
    if (!Array.isArray(value)) return refuse(path, '"isAnyOf" without an array');
    return value.length > 0 ? build(path, value) : undefined;
  });

const isNull = (path: string): Where => ({ [path]: { isnull: true } });
const notNull = (path: string): Where => ({ [path]: { isnull: false } });

// Text

const trimmed = (path: string, value: unknown) =>
  typeof value === 'string' || typeof value === 'number'
    ? String(value).trim()
    : refuse(path, 'a value that is not text');

const findText = (operator: 'contains' | 'starts' | 'ends') =>
  withValue((path, value) => {
    const text = trimmed(path, value);
    return text === '' ? notNull(path) : { [path]: { [operator]: text } };
  });

const equalsText: Operator = (path, value) => ({ [path]: { iexact: trimmed(path, value) } });

const textOperators = () => ({
  contains: findText('contains'),
  doesNotContain: negated(findText('contains')),
  equals: withValue(equalsText),
  doesNotEqual: negated(withValue(equalsText)),
  startsWith: findText('starts'),
  endsWith: findText('ends'),
  isEmpty: blank,
  isNotEmpty: notBlank,
  isAnyOf: withList((path, values) => ({
    [path]: { iexact: values.map((value) => trimmed(path, value)) },
  })),
});

// Numbers

const toNumber = (value: unknown) => (isMissing(value) ? NaN : Number(value));

const compareNumber =
  (operator: 'eq' | 'gt' | 'gte' | 'lt' | 'lte'): Operator =>
  (path, value) => {
    const number = toNumber(value);
    return Number.isNaN(number) ? undefined : { [path]: { [operator]: number } };
  };

const numberOperators = () => ({
  '=': compareNumber('eq'),
  '!=': negated(compareNumber('eq')),
  '>': compareNumber('gt'),
  '>=': compareNumber('gte'),
  '<': compareNumber('lt'),
  '<=': compareNumber('lte'),
  isEmpty: isNull,
  isNotEmpty: notNull,
  isAnyOf: withList((path, values) => ({
    [path]: { in: values.map(toNumber).filter(Number.isFinite) },
  })),
});

// Dates

const MINUTE = 60_000;

/** The grid's date picker gives midnight in UTC, and means the local day of that name. */
const dayOf = (date: Date) =>
  localDay(date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate());

const minuteOf = (date: Date) =>
  lasting(new Date(Math.floor(date.getTime() / MINUTE) * MINUTE), MINUTE);

/** `after` and `onOrBefore` take the minute for its first instant, unlike `is`. */
const minuteStartOf = (date: Date) => lasting(minuteOf(date).start, 1);

function dateOperators(periodOf: (date: Date) => Period, boundOf = periodOf) {
  const dated = (build: (path: string, date: Date) => Where) =>
    withValue((path, value) => {
      const date = new Date(value as Date | string | number);
      return Number.isNaN(date.getTime()) ? refuse(path, 'an invalid date') : build(path, date);
    });
  const within = (path: string, date: Date) => comparePeriod(path, 'eq', periodOf(date));
  const compare = (comparison: 'gt' | 'gte' | 'lt' | 'lte') =>
    dated((path, date) => comparePeriod(path, comparison, boundOf(date)));
  return {
    is: dated(within),
    not: dated((path, date) => ({ and: [notNull(path), not(within(path, date))] })),
    after: compare('gt'),
    onOrAfter: compare('gte'),
    before: compare('lt'),
    onOrBefore: compare('lte'),
    isEmpty: isNull,
    isNotEmpty: notNull,
  };
}

// Choices

const isTrue: Operator = (path, value) => {
  const word = String(value).toLowerCase();
  if (word === 'true') return { [path]: true };
  // The grid counts null as false.
  return word === 'false' ? { [path]: { ne: true } } : undefined;
};

/** An option is a value, or an object that holds one under `key`. */
const partOf = (option: unknown, key: 'value' | 'label') =>
  typeof option === 'object' && option !== null ? (option as Record<string, unknown>)[key] : option;

const isAnyOption = (path: string, options: unknown[]) =>
  oneOf(
    path,
    options.map((option) => partOf(option, 'value')),
  );

function optionOperators() {
  const is = withValue((path, value) => isAnyOption(path, [value]));
  return { is, not: negated(is), isAnyOf: withList(isAnyOption) };
}

// The quick filter

/** Gives `undefined` if the column cannot match the word. */
type Search = (column: MuiColumn, word: string) => Where | undefined;

const searchText: Search = ({ field }, word) => ({ [field]: { contains: word } });

const searchNumber: Search = ({ field }, word) =>
  Number.isFinite(Number(word)) ? { [field]: Number(word) } : undefined;

/** The grid searches the labels, which only the column knows. */
const searchOptions: Search = (column, word) => {
  const { field, valueOptions: options } = column;
  if (options === undefined) return searchText(column, word);
  if (typeof options === 'function') {
    return refuse(field, 'a quick filter over a valueOptions function');
  }
  const valueOf = column.getOptionValue ?? ((option) => partOf(option, 'value'));
  const labelOf = column.getOptionLabel ?? ((option) => partOf(option, 'label'));
  const values = (options as never[])
    .filter((option) => String(labelOf(option)).toLowerCase().includes(word.toLowerCase()))
    .map((option) => valueOf(option))
    .filter((value) => value !== null && value !== undefined);
  return values.length > 0 ? oneOf(field, values) : undefined;
};

interface ColumnType {
  operators: Record<string, Operator>;
  search?: Search;
}

/** The tables are made on demand, so that a bundle without this adapter can leave them out. */
function typeOf({ field, type = 'string' }: MuiColumn): ColumnType {
  switch (type) {
    case 'string':
    case 'longText':
    case 'custom':
      return { operators: textOperators(), search: searchText };
    case 'number':
      return { operators: numberOperators(), search: searchNumber };
    case 'date':
      return { operators: dateOperators(dayOf) };
    case 'dateTime':
      return { operators: dateOperators(minuteOf, minuteStartOf) };
    case 'boolean':
      return { operators: { is: isTrue } };
    case 'singleSelect':
      return { operators: optionOperators(), search: searchOptions };
    case 'actions':
      return { operators: {} };
    default:
      return refuse(field, `the column type "${type}"`);
  }
}

/** The grid reads a filter's value as it would an edit, but with no row. */
function parsed(column: MuiColumn, value: unknown): unknown {
  const parse = (one: unknown) =>
    column.valueParser && !isMissing(one)
      ? column.valueParser(one as never, undefined as never, column as never)
      : one;
  return Array.isArray(value) ? value.map(parse) : parse(value);
}

/** The condition of one item of `filterModel.items`, or none if it has no value yet. */
export function itemCondition(column: MuiColumn, name: string, value: unknown): Where | undefined {
  const { operators } = typeOf(column);
  const operator = Object.hasOwn(operators, name) ? operators[name] : undefined;
  return operator
    ? operator(column.field, parsed(column, value))
    : refuse(column.field, `the operator "${name}" on the type ${column.type ?? 'string'}`);
}

function searchColumn(column: MuiColumn, word: string): Where | undefined {
  const custom = column.getApplyQuickFilterFn;
  if (!custom) return typeOf(column).search?.(column, word);
  // Returning null is how a column stays out of the quick filter.
  return custom(word as never, column as never)
    ? refuse(column.field, 'a custom getApplyQuickFilterFn')
    : undefined;
}

/** Some column matches one word of the quick filter. */
export function wordCondition(columns: readonly MuiColumn[], word: string): Where {
  const matches = columns.map((column) => searchColumn(column, word)).filter((match) => !!match);
  return matches.length > 0 ? anyOf(matches) : never('_id');
}
