/**
 * Finds the lists that nothing can tell apart: one request, under equal rules on every model, with no
 * code of the app's in the run. In doubt a list is like no other, and still shares its reads.
 */
import { compileClause } from '../compile/filter/clauses';
import type { Filter } from '../ir/filter';
import { serializerOf } from '../mongoose/app-code';
import { needsQuery } from '../mongoose/find-defaults';
import { type Policy, policyOfModel } from '../policy/policy';
import { modelsBeyond } from '../policy/reach';
import type { SchemaInfo } from '../schema/schema-info';
import { innerTypeOf, type SchemaTypeLike } from '../schema/schema-type';
import { type AnyModel, cached, isArray, isDate, isPlainObject } from '../util/objects';
import { identityOf } from './identity';
import { wrapsCollection } from './shared-reads';

/** All that decides an answer, apart from what is stored. */
export interface ListRequest {
  policy: Policy;
  params: unknown;
}

/** These have no part in a list's answer. */
const IDLE_OPTIONS = ['budget', 'onError', 'set', 'check', 'writable', 'remove', 'writeHooks'];

function holdsCode(value: unknown): boolean {
  if (typeof value === 'function') return !('modelName' in value);
  return (isArray(value) || isPlainObject(value)) && Object.values(value).some(holdsCode);
}

/** Setters run on a request's values, and defaults on the old documents that lack a path. */
function hasCodeOnPath(type: SchemaTypeLike | undefined): boolean {
  if (!type) return false;
  const { options = {}, setters = [], defaultValue } = type;
  const ownSetters = ['lowercase', 'uppercase', 'trim', 'auto'].filter((name) => options[name]);
  // Mongoose marks its own defaults, which give ids and empty arrays.
  const isOwnDefault = (defaultValue as { $runBeforeSetters?: boolean } | null)?.$runBeforeSetters;
  const given = type.$isMongooseArray || isOwnDefault ? options.default : defaultValue;
  const inner = innerTypeOf(type);
  return (
    setters.length > ownSetters.length ||
    (given !== Date.now && holdsCode(given)) ||
    holdsCode([options.ref, options.refPath]) ||
    [inner, ...(type.schemaTypes ?? [])].some(hasCodeOnPath)
  );
}

const codeBySchema = new WeakMap<SchemaInfo, boolean>();

const hasCodeInSchemas = (schemaInfo: SchemaInfo) =>
  cached(codeBySchema, schemaInfo, () =>
    schemaInfo.schemas.some(
      ({ paths, virtuals }) =>
        (Object.values(paths) as unknown as SchemaTypeLike[]).some(hasCodeOnPath) ||
        Object.values(virtuals as Record<string, { options?: object }>).some(({ options }) =>
          holdsCode(Object.values(options ?? {})),
        ),
    ),
  );

function runsCode(model: AnyModel): boolean {
  if (needsQuery(model) || wrapsCollection(model)) return true;
  const { view } = policyOfModel(model);
  return serializerOf(view).name !== 'raw' || hasCodeInSchemas(view.schemaInfo);
}

/** Text that is equal only for equal values. An object of an unknown class equals only itself. */
function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return `#${identityOf(value)}`;
  if (typeof value !== 'object' || value === null) return `${typeof value} ${String(value)}`;
  if (isArray(value)) return `[${value.map(describe).join()}]`;
  if (isDate(value)) return `date ${value.getTime()}`;
  if (value instanceof URLSearchParams) return `params ${describe(value.toString())}`;
  if (isPlainObject(value)) return `{${describe(Object.entries(value))}}`;
  const { _bsontype: type } = value as { _bsontype?: unknown };
  return type === 'ObjectId' ? `id ${JSON.stringify(value)}` : `#${identityOf(value)}`;
}

const clausesOf = (scope: readonly Filter[]) => scope.map((filter) => compileClause(filter));

function rulesOf({ view, scope, modelScopeLength, limits }: Policy): unknown[] {
  const ofReferences = view.rules.references.map(({ additions }) =>
    additions.map(({ model, scope, hidden }) => [model, clausesOf(scope), hidden.describe()]),
  );
  return [view.origin, clausesOf(scope), modelScopeLength, limits, ofReferences];
}

/** Equal for two lists only if each would get the other's answer. Undefined where that is not sure. */
export function likenessOf({ policy, params }: ListRequest): string | undefined {
  const { model } = policy.view;
  const { computed, pipeline, session } = policy.options;
  // A pipeline may join any model, and a transaction may lie in the async context.
  const ambient = (model.base as { transactionAsyncLocalStorage?: { getStore(): unknown } })
    .transactionAsyncLocalStorage;
  if (computed || pipeline || session || ambient?.getStore() || runsCode(model)) return undefined;
  const options = Object.entries(policy.options).filter(([name]) => !IDLE_OPTIONS.includes(name));
  const beyond = modelsBeyond(model);
  if (holdsCode(options) || !beyond || [...beyond].some(runsCode)) return undefined;
  try {
    return describe([params, options, rulesOf(policy)]);
  } catch {
    // The access to some model is not known yet, or has failed.
    return undefined;
  }
}
