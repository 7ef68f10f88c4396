/** Every option: how it is checked, where it may be given, and how it meets an earlier layer's. */

import { DEFAULT_LIMITS } from '../limits';
import { operatorNamed } from '../operators/table';
import { SYNTAX_NAMES } from '../syntax';
import { CONTROL_NAMES } from '../syntax/control-table';
import { Memo } from '../util/memo';
import { isArray, isPlainObject } from '../util/objects';
import { isTimeZone } from '../util/time-zone';
import {
  aBoolean,
  aCount,
  aFunction,
  allAre,
  anObject,
  type Check,
  expect,
  isCount,
  isDelimiter,
  isStage,
  isText,
  names,
  oneOf,
  record,
  valuesAre,
} from './check-options';
import { locateOption, locateOwn } from './option-paths';
import type { HandlerOptions } from './options';
import {
  checkDefaultField,
  checkParamPaths,
  checkSearchPath,
  geoRules,
  matchRules,
  pathSetOf,
  referenceKeys,
} from './path-rules';
import { PathSet } from '../ir/path-set';
import type { PathRules, VisibleSchema } from './visible-schema';
import { checkWritablePath } from './write-rules';

/** Where options are given: to `plugin()`, to a static, or to a handler. */
export type Place = 'plugin' | 'static' | 'handler';

export interface OptionRow<Value> {
  /** Checks all that can be checked without a schema. */
  check: Check;
  /** Default: everywhere. */
  places?: readonly Place[];
  /** Default: the later layer's value replaces the earlier's. */
  merge?(earlier: Value, later: Value): Value;
  /** Checks the value against the schema, and gives the rules that it changes. Equal values share the result. */
  compile?(value: Value, view: VisibleSchema, name: string): Partial<PathRules> | undefined;
  /** The part of the value that is compiled, as JSON data, where the rest may differ for each request. */
  compiledPart?(value: Value): unknown;
}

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

/** Node fires a longer one at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

const aDelay = (least: number, most: number) =>
  expect(
    `a whole number from ${least} to ${most}`,
    (value) => isCount(value, least) && (value as number) <= most,
  );

const HANDLER: readonly Place[] = ['handler'];

const byKey = <Value extends object>(earlier: Value, later: Value) => ({ ...earlier, ...later });

const equalNames = new Memo<object, NonNullable<HandlerOptions['names']>>();

/** Compiles a list of paths that changes no rule. */
const eachPath =
  (check: (path: string, view: VisibleSchema, name: string) => unknown) =>
  (paths: unknown, view: VisibleSchema, name: string): undefined => {
    if (isArray(paths)) for (const path of paths) check(path as string, view, name);
  };

const ownPaths = eachPath((path, view, name) => locateOwn(name, path, view));

/** A list of paths that adds to the rule of its name. */
const addsPaths = (rule: 'hidden' | 'exposed'): OptionRow<readonly string[]> => ({
  check: names,
  compile: (paths, view) => ({ [rule]: view.rules[rule].with(pathSetOf(rule, paths, view)) }),
});

const allowList: OptionRow<readonly string[]> = {
  check: names,
  compile: (paths, view, name) => ({ [name]: [pathSetOf(name, paths, view)] }),
};

/** `withLayer` also reads `scope`, `check`, `references`, `sort` and `limits` into parts of the policy. */
const OPTIONS: { [Name in keyof HandlerOptions]-?: OptionRow<NonNullable<HandlerOptions[Name]>> } =
  {
    scope: { check: aFilter },
    check: { check: aFilter },
    references: {
      check: valuesAre(record({ scope: aFilter, hidden: names })),
      compiledPart: (all) => Object.entries(all).map(([model, { hidden }]) => [model, hidden]),
    },
    hidden: addsPaths('hidden'),
    exposed: addsPaths('exposed'),
    filterable: allowList,
    sortable: allowList,
    facets: {
      check: names,
      compile: (paths, view) => ({ facets: pathSetOf('facets', paths, view) }),
    },
    populate: {
      check: names,
      compile: (paths, view) => ({
        populate: PathSet.of(paths.map((path) => referenceKeys(path, view))),
      }),
    },
    match: {
      check(value, name) {
        (isPlainObject(value) ? valuesAre(matchMode) : matchMode)(value, name);
      },
      compile: matchRules,
    },
    geo: { check: valuesAre(oneOf('2d', '2dsphere')), compile: geoRules },
    params: {
      check: valuesAre((value, name) => {
        if (typeof value === 'function') return;
        mappedParam(value, name);
        aPath((value as { path?: unknown }).path, `${name}.path`);
      }),
      compile: checkParamPaths,
      compiledPart: (all) => Object.values(all).map((one) => typeof one !== 'function' && one.path),
    },
    defaultPopulate: { check: names, compile: eachPath(referenceKeys) },
    defaultFields: { check: names, compile: eachPath(checkDefaultField) },
    disjunctiveFacets: {
      check: names,
      compile: eachPath((path, view, name) =>
        locateOption(name, path, view.model, view.schemaInfo),
      ),
    },
    writable: {
      check(value, name) {
        if (typeof value !== 'function') names(value, name);
      },
      compile: eachPath(checkWritablePath),
    },
    loadHidden: { check: names, compile: ownPaths },
    set: {
      check: valuesAre(expect('a value, not undefined', (value) => value !== undefined)),
      merge: byKey,
      compile(values, view, name): undefined {
        ownPaths(Object.keys(values), view, name);
      },
      compiledPart: Object.keys,
    },
    idPath: {
      check: aPath,
      compile(path, view, name): undefined {
        locateOwn(name, path, view);
      },
    },
    search: {
      check: expect(
        'an array of paths or "text"',
        (value) => value === 'text' || (isArray(value) && value.every(isText)),
      ),
      compile: eachPath(checkSearchPath),
    },
    sort: {
      check: expect('text such as "-born,name"', (value) => typeof value === 'string'),
      compiledPart: (text) => text,
    },
    limits: { check: allAre(Object.keys(DEFAULT_LIMITS), aCount) },
    distanceField: {
      check: expect(
        'a name such as "distance"',
        (value) => isText(value) && /^[a-z]\w*$/i.test(value),
      ),
    },
    maxFacetValues: { check: aCount },
    summary: { check: aBoolean },
    pipeline: {
      check: expect(
        'an array of stages that only read, and can follow a filter',
        (value) => isArray(value) && value.every(isStage),
      ),
    },
    output: {
      check: expect(
        'a Schema',
        (value) => (value as { instanceOfSchema?: unknown } | null)?.instanceOfSchema === true,
      ),
    },
    count: {
      check: expect(
        'true, false, "exact" or a whole number from 1',
        (value) => typeof value === 'boolean' || value === 'exact' || isCount(value, 1),
      ),
    },
    ignoreAccents: { check: aBoolean },
    matchDefaults: { check: aBoolean },
    dateOrder: { check: oneOf('dmy', 'mdy') },
    csv: {
      check: record({
        delimiter: expect('one character other than a quote or a line break', isDelimiter),
        header: aBoolean,
        names: valuesAre(expect('text', isText)),
      }),
    },
    columns: {
      check: valuesAre(aPath),
      merge: byKey,
      compile(paths, view, name): undefined {
        for (const path of Object.values(paths))
          locateOption(name, path, view.model, view.schemaInfo);
      },
    },
    regex: { check: aBoolean },
    strict: { check: aBoolean },
    ignore: { check: names },
    perPage: { check: aCount },
    maxPerPage: { check: aCount },
    timeZone: { check: expect('an IANA time zone', (value) => isText(value) && isTimeZone(value)) },
    syntax: {
      check(value, name) {
        if (typeof value !== 'function') builtInSyntax(value, name);
      },
    },
    names: {
      check: allAre(
        CONTROL_NAMES,
        expect('a name or false', (value) => value === false || isText(value)),
      ),
      // A syntax keeps a table of spellings for each object, so equal names must be one object.
      merge: (_, later) =>
        equalNames.get(CONTROL_NAMES, JSON.stringify(later), () => ({ ...later })),
    },
    maxTimeMS: { check: expect('a whole number from 0', (value) => isCount(value, 0)) },
    signal: { check: expect('an AbortSignal', (value) => 'throwIfAborted' in Object(value)) },
    collation: { check: anObject },
    session: { check: expect('a ClientSession', (value) => typeof value === 'object') },
    readPreference: {
      check: expect('a read preference', (value) => isText(value) || typeof value === 'object'),
    },
    lean: {
      check: expect(
        'true, false or an object',
        (value) => typeof value === 'boolean' || isPlainObject(value),
      ),
    },
    upsert: { check: aBoolean },
    remove: { check: aFunction },
    operations: { check: names },
    path: {
      check: expect(
        'empty, or start with a slash',
        (value) => typeof value === 'string' && /^(?:\/|$)/.test(value),
      ),
    },
    forms: { check: aBoolean },
    live: {
      check: record({
        throttleMs: aDelay(0, LONGEST_TIMER),
        pollMs: aDelay(1, LONGEST_TIMER),
        recheckMs: aDelay(1, 60_000),
      }),
      merge: byKey,
    },
    envelope: { check: aBoolean, places: HANDLER },
    groups: { check: aBoolean, places: HANDLER },
    maxExport: { check: aCount, places: HANDLER },
    onError: { check: aFunction, places: HANDLER },
  };

export const OPTION_ROWS = new Map(
  Object.entries(OPTIONS) as [keyof HandlerOptions, OptionRow<unknown>][],
);

function checkAt(place: Place): Check {
  const rows = [...OPTION_ROWS].filter(([, { places }]) => places?.includes(place) ?? true);
  return record(Object.fromEntries(rows.map(([name, { check }]) => [name, check])));
}

const CHECKS = {
  plugin: checkAt('plugin'),
  static: checkAt('static'),
  handler: checkAt('handler'),
};

/** Checks all that can be checked without a schema. */
export function checkOptions(options: unknown, place: Place): asserts options is HandlerOptions {
  CHECKS[place](options, '');
}
