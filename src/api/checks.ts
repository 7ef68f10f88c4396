/** Finds the mistakes in a declaration before any request. */

import { aFunction, anObject, expect, isText, optionError, record } from '../policy/check-options';
import { checkForcedValues } from '../policy/forced-values';
import { locateOption, locateOwn, referencedModels } from '../policy/option-paths';
import { OPTION_ROWS } from '../policy/option-table';
import { referencePaths } from '../policy/hidden';
import type { HandlerOptions } from '../policy/options';
import type { Policy } from '../policy/policy';
import { WriteRules } from '../policy/write-rules';
import { checkWritable } from '../http/resolver';
import { checkImportable } from '../resource/imports';
import { OPERATIONS } from '../resource/operations';
import { CompiledResource } from '../resource/resource';
import { schemaInfoOf } from '../schema/schema-cache';
import { type AnyModel, isArray, isPlainObject } from '../util/objects';
import { checkActions } from './actions/checks';
import type { Declared, ResourceSettings } from './declaration';
import { targetsAt } from '../policy/reach';

export const checkApiSettings = (settings: unknown) => {
  record({
    context: aFunction,
    basePath: expect('a path such as "/api"', (value) => isText(value) && value.startsWith('/')),
    openApi: anObject,
  })(settings, '');
};

const OWN_CHECKS = {
  access: expect('true or a function', (value) => value === true || typeof value === 'function'),
  parent: expect(
    'an object with a resource and a path',
    (value) => isPlainObject(value) && isText(value.resource) && isText(value.path),
  ),
  refs: expect(
    "an object with a resource's name, or a list of them, for each path",
    (value) => isPlainObject(value) && Object.values(value).flat().every(isText),
  ),
  computed: anObject,
  beforeWrite: aFunction,
  afterWrite: aFunction,
  afterCommit: aFunction,
  actions: checkActions,
  shape: record({ page: aFunction, record: aFunction, body: aFunction, problem: aFunction }),
};

const checkSettings = record({
  ...Object.fromEntries([...OPTION_ROWS].map(([name, { check }]) => [name, check])),
  ...OWN_CHECKS,
});

/** Checks all that can be checked without a schema, and gives the options that a handler takes. */
export function handlerOptionsOf(name: string, model: unknown, settings: unknown): HandlerOptions {
  if (!isText(name) || !/^[\w~-][\w.~-]*$/.test(name) || name === 'openapi.json')
    throw optionError('the name of a resource must be one segment of a URL, such as "tickets"');
  if (!(model as Partial<AnyModel> | undefined)?.modelName)
    throw optionError('a resource needs a Mongoose model');
  checkSettings(settings ?? {}, '');
  if (!(settings as Partial<ResourceSettings> | undefined)?.access)
    throw optionError('the option "access" is required', 'Give true for a public resource.');
  const entries = Object.entries(settings as object);
  return Object.fromEntries(entries.filter(([key]) => !Object.hasOwn(OWN_CHECKS, key)));
}

/** The models that a client can have populated. */
function populated({ view, options }: Policy): AnyModel[] {
  const paths = [...(options.populate ?? []), ...(options.defaultPopulate ?? [])];
  function along(path: string, model: AnyModel): AnyModel[] {
    const schemaInfo = schemaInfoOf(model.schema);
    if (!schemaInfo.locate(path, true)) return [];
    const [at] = locateOption('populate', path, model, schemaInfo);
    const { remainder } = at ?? {};
    return (at ? referencedModels(model, at) : []).flatMap((next) => [
      next,
      ...(remainder ? along(remainder, next) : []),
    ]);
  }
  return paths.flatMap((path) => along(path, view.model));
}

/** The models whose ids a body can set. */
function written({ view, options }: Policy): AnyModel[] {
  if (!isArray(options.writable)) return [];
  const rules = new WriteRules(view, options);
  const isSet = (keys: string[]) => rules.isWritable(keys) && !rules.stamped.covers(keys);
  return referencePaths(view.schemaInfo)
    .members()
    .members.filter(isSet)
    .map((keys) => view.schemaInfo.locate(keys.join('.')))
    .flatMap((at) => (at && !at.field.reference?.virtual && targetsAt(view.model, at)) || []);
}

/** Checks a resource against its schema, and gives the models that have to be declared with it. */
export function checkResource({ model, operations, options, settings }: Declared): AnyModel[] {
  const { policy } = new CompiledResource(model, options, 'handler');
  const lists = new CompiledResource(model, options, 'handler', true);
  checkForcedValues(policy);
  if (operations.includes(OPERATIONS.import)) checkImportable(policy.options.operations);
  // A function may give each caller its own list.
  if (settings.access === true) checkWritable(model, options);
  if (settings.parent) {
    const at = locateOwn('parent.path', settings.parent.path, policy.view);
    if (at.arrays.some(({ path }) => path !== at.path))
      throw optionError('the option "parent.path" takes no path inside an array');
  }
  const hasRoutes = policy.options.operations?.length !== 0;
  const named = lists.policy.source ? [] : populated(policy);
  const writes = policy.options.operations?.some((name) => 'body' in OPERATIONS[name]);
  return hasRoutes ? [...named, ...(writes ? written(policy) : [])] : [];
}
