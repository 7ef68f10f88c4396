import { DEFAULT_LIMITS } from '../limits';
import { operatorNamed } from '../operators/table';
import { SYNTAX_NAMES } from '../syntax';
import { CONTROL_NAMES } from '../syntax/control-table';
import { isArray, isPlainObject } from '../util/objects';
import { didYouMean } from '../util/suggest';
import { isTimeZone } from '../util/time-zone';
import { type ApiQueryOptions, RESOURCE_OPERATIONS } from './options';

/** A programmer's mistake in the options, as opposed to a client's in a request. */
export const optionError = (message: string, hint?: string) =>
  new TypeError(`apiQuery: ${message}.${hint ? ` ${hint}` : ''}`);

type Check = (value: unknown, name: string) => void;

export const expect =
  (expected: string, test: (value: unknown) => boolean): Check =>
  (value, name) => {
    if (test(value)) return;
    const given = typeof value === 'string' ? `, not "${value}"` : '';
    throw optionError(`the option "${name}" must be ${expected}${given}`);
  };

const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';
const isCount = (value: unknown, min: number) =>
  Number.isSafeInteger(value) && (value as number) >= min;

const isStage = (value: unknown) =>
  isPlainObject(value) && /^\$(?!out$|merge$|geoNear$)\w+$/.test(Object.keys(value).join());

export const isDelimiter = (value: unknown) =>
  typeof value === 'string' && /^[^"\r\n]$/.test(value);

const anObject = expect('an object', isPlainObject);
export const aBoolean = expect('true or false', (value) => typeof value === 'boolean');
export const aCount = expect('a whole number from 1', (value) => isCount(value, 1));
const names = expect('an array of names', (value) => isArray(value) && value.every(isText));
const oneOf = (...words: string[]) =>
  expect(`one of ${words.join(', ')}`, (value) => words.includes(value as string));

const valuesAre =
  (check: Check): Check =>
  (value, name) => {
    anObject(value, name);
    for (const [key, one] of Object.entries(value as object)) check(one, `${name}.${key}`);
  };

/** An object with known keys, each optional. */
export const record =
  (checks: Record<string, Check>): Check =>
  (value, name) => {
    anObject(value, name || 'options');
    const prefix = name && `${name}.`;
    for (const [key, one] of Object.entries(value as object)) {
      const check = Object.hasOwn(checks, key) ? checks[key] : undefined;
      if (!check) {
        const hint = didYouMean(key, Object.keys(checks), prefix);
        throw optionError(`unknown option "${prefix}${key}"`, hint);
      }
      if (one !== undefined) check(one, prefix + key);
    }
  };

const allAre = (keys: readonly string[], check: Check) =>
  record(Object.fromEntries(keys.map((key) => [key, check])));

const matchMode = oneOf('contains', 'starts', 'exact', 'iexact');
const builtInSyntax = oneOf(...SYNTAX_NAMES);
const aPath = expect('a path', isText);
const mappedParam = record({
  path: aPath,
  operator: expect('an operator other than some', (value) => {
    const operator = isText(value) ? operatorNamed(value) : undefined;
    return operator !== undefined && operator.name !== 'some';
  }),
  required: aBoolean,
  default: () => undefined,
});

// Refusing null matters: permission libraries return it for "nothing is allowed".
const aFilter = expect('a filter object', isPlainObject);

export const OPTION_CHECKS = {
  scope: aFilter,
  check: aFilter,
  references: valuesAre(record({ scope: aFilter, hidden: names })),
  hidden: names,
  exposed: names,
  filterable: names,
  sortable: names,
  populate: names,
  defaultFields: names,
  defaultPopulate: names,
  distanceField: expect(
    'a name such as "distance"',
    (value) => isText(value) && /^[a-z]\w*$/i.test(value),
  ),
  facets: names,
  maxFacetValues: aCount,
  pipeline: expect(
    'an array of stages that only read, and can follow a filter',
    (value) => isArray(value) && value.every(isStage),
  ),
  output: expect(
    'a Schema',
    (value) => (value as { instanceOfSchema?: unknown } | null)?.instanceOfSchema === true,
  ),
  search: expect(
    'an array of paths or "text"',
    (value) => value === 'text' || (isArray(value) && value.every(isText)),
  ),
  count: expect(
    'true, false, "exact" or a whole number from 1',
    (value) => typeof value === 'boolean' || value === 'exact' || isCount(value, 1),
  ),
  match: (value, name) => {
    (isPlainObject(value) ? valuesAre(matchMode) : matchMode)(value, name);
  },
  ignoreAccents: aBoolean,
  dateOrder: oneOf('dmy', 'mdy'),
  disjunctiveFacets: names,
  csv: record({
    delimiter: expect('one character other than a quote or a line break', isDelimiter),
    header: aBoolean,
    names: valuesAre(expect('text', isText)),
  }),
  regex: aBoolean,
  strict: aBoolean,
  ignore: names,
  perPage: aCount,
  maxPerPage: aCount,
  sort: expect('text such as "-born,name"', (value) => typeof value === 'string'),
  timeZone: expect('an IANA time zone', (value) => isText(value) && isTimeZone(value)),
  geo: valuesAre(oneOf('2d', '2dsphere')),
  syntax: (value, name) => {
    if (typeof value !== 'function') builtInSyntax(value, name);
  },
  names: allAre(
    CONTROL_NAMES,
    expect('a name or false', (value) => value === false || isText(value)),
  ),
  params: valuesAre((value, name) => {
    if (typeof value === 'function') return;
    mappedParam(value, name);
    aPath((value as { path?: unknown }).path, `${name}.path`);
  }),
  maxTimeMS: expect('a whole number from 0', (value) => isCount(value, 0)),
  collation: anObject,
  session: expect('a ClientSession', (value) => typeof value === 'object'),
  readPreference: expect(
    'a read preference',
    (value) => isText(value) || typeof value === 'object',
  ),
  lean: expect(
    'true, false or an object',
    (value) => typeof value === 'boolean' || isPlainObject(value),
  ),
  writable: (value, name) => {
    if (typeof value !== 'function') names(value, name);
  },
  loadHidden: names,
  set: valuesAre(expect('a value, not undefined', (value) => value !== undefined)),
  idPath: aPath,
  upsert: aBoolean,
  remove: expect('a function', (value) => typeof value === 'function'),
  operations: expect(
    `an array of ${RESOURCE_OPERATIONS.join(', ')}`,
    (value) =>
      isArray(value) && value.every((one) => RESOURCE_OPERATIONS.some((name) => name === one)),
  ),
  path: expect(
    'empty, or start with a slash',
    (value) => typeof value === 'string' && /^(?:\/|$)/.test(value),
  ),
  forms: aBoolean,
  limits: allAre(Object.keys(DEFAULT_LIMITS), aCount),
} satisfies Record<keyof ApiQueryOptions, Check>;

const checkAll = record(OPTION_CHECKS);

/** Checks all that can be checked without a schema. */
export function checkOptions(options: unknown): asserts options is ApiQueryOptions {
  checkAll(options, '');
}
