import { Issues } from '../errors';
import type { Filter, SortKey } from '../ir/filter';
import { DEFAULT_LIMITS, type Limits } from '../limits';
import { holdsText, isLeaf, mayHold, NUMERIC_KINDS } from '../schema/field';
import { knownModels, reachableModels } from '../schema/models';
import { recheckSchemas, schemaInfoOf } from '../schema/schema-cache';
import type { SchemaInfo } from '../schema/schema-info';
import { isShownVirtual } from '../schema/to-json';
import type { SortRequest } from '../syntax/ast';
import { parseSort } from '../syntax/sort';
import type { AnyModel } from '../util/objects';
import { checkOptions, optionError } from './check-options';
import { hiddenBySchema } from './hidden';
import { layersOfModel, sharedLayers } from './layers';
import { hintForPath, keysOfOption, locateOption, locateOwn } from './option-paths';
import type { ApiQueryOptions } from './options';
import { referenceKeys, withPathRules } from './path-rules';
import { PathSet } from './path-set';
import { type ModelRules, withReferences } from './reference-rules';
import { appFilters } from './scope';
import { warnOfSecrets } from './secrets';
import { VisibleSchema } from './visible-schema';
import { checkWritablePath } from './write-rules';

/** All that governs one call: the options of the plugin and the call, checked against the schema. */
export interface Policy {
  view: VisibleSchema;
  scope: readonly Filter[];
  /** What a written record must meet: each layer's `check`, or else its scope. */
  check: readonly Filter[];
  /** How many of the scope's filters are the plugin's; the rest are the call's. */
  modelScopeLength: number;
  /** The latest value of each option. Those that name paths are read through `view`. */
  options: ApiQueryOptions;
  limits: Limits;
  /** Left as a request if it has a key that must be computed. */
  defaultSort: readonly SortKey[] | { computed: SortRequest[] };
  /** Where the view is of a pipeline's `output`: the policy of the documents that go in. */
  source?: Policy;
  /** Results are documents even where a hook asks for `lean`. */
  forbidsLean?: boolean;
}

/** `earlier`, with each value of `later` that is not undefined. */
function overlaid<T extends object>(earlier: T, later: Partial<T>): T {
  const all = { ...earlier };
  for (const key of Object.keys(later) as (keyof T)[]) {
    const value = later[key];
    if (value !== undefined) all[key] = value;
  }
  return all;
}

function parseDefaultSort(
  text: string,
  { model, schemaInfo }: VisibleSchema,
): Policy['defaultSort'] {
  const issues = new Issues();
  const keys = issues.attempt('sort', () => parseSort('sort', text));
  if (!keys)
    throw optionError(`the option "sort" must be text such as "-born,name", not "${text}"`);
  const isComputed = ({ path, modifiers }: SortRequest) => {
    const at = schemaInfo.locate(path);
    if (at && !at.remainder) return Boolean(modifiers);
    keysOfOption('sort', path, model, schemaInfo);
    return true;
  };
  if (keys.filter(isComputed).length > 0) return { computed: keys };
  return keys.map(({ path, descending }) => {
    const at = schemaInfo.locate(path);
    if (!at || !isLeaf(at.field)) {
      throw optionError(`the option "sort" takes paths that hold values, which "${path}" does not`);
    }
    return { at, direction: descending ? -1 : 1 };
  });
}

function checkSearchPath(path: string, { model, schemaInfo }: VisibleSchema): void {
  const field = locateOption('search', path, model, schemaInfo).at(-1)?.field;
  if (!field || !(holdsText(field) || mayHold(field, [...NUMERIC_KINDS, 'objectId', 'uuid']))) {
    throw optionError(
      `the option "search" takes paths that hold text, a number or an id, which "${path}" does not`,
    );
  }
}

export function withLayer(policy: Policy, layer: ApiQueryOptions): Policy {
  const view = withReferences(withPathRules(policy.view, layer), layer);
  const { model, schemaInfo } = view;
  for (const [name, param] of Object.entries(layer.params ?? {})) {
    if (typeof param === 'function' || schemaInfo.locate(param.path)?.positional) continue;
    locateOption(`params.${name}`, param.path, model, schemaInfo);
  }
  for (const path of layer.defaultPopulate ?? []) referenceKeys(path, view, 'defaultPopulate');
  for (const field of layer.defaultFields ?? []) {
    const path = field.replace(/^-|:-?\d+$/g, '');
    if (!isShownVirtual(path, schemaInfo, model.base))
      locateOption('defaultFields', path, model, schemaInfo);
  }
  for (const path of layer.disjunctiveFacets ?? [])
    locateOption('disjunctiveFacets', path, model, schemaInfo);
  if (typeof layer.writable !== 'function')
    for (const path of layer.writable ?? []) checkWritablePath(path, view);
  const own = {
    loadHidden: layer.loadHidden,
    set: layer.set && Object.keys(layer.set),
    idPath: layer.idPath === undefined ? [] : [layer.idPath],
  };
  for (const [option, paths] of Object.entries(own))
    for (const path of paths ?? []) locateOwn(option, path, view);
  if (layer.search !== 'text') for (const path of layer.search ?? []) checkSearchPath(path, view);
  const scope = layer.scope ? appFilters(layer.scope, 'scope', model, schemaInfo) : [];
  const check = layer.check ? appFilters(layer.check, 'check', model, schemaInfo) : scope;
  return {
    view,
    source: policy.source,
    modelScopeLength: policy.modelScopeLength,
    scope: [...policy.scope, ...scope],
    check: [...policy.check, ...check],
    options: overlaid(
      policy.options,
      layer.set ? { ...layer, set: { ...policy.options.set, ...layer.set } } : layer,
    ),
    limits: layer.limits ? overlaid(policy.limits, layer.limits) : policy.limits,
    defaultSort: layer.sort === undefined ? policy.defaultSort : parseDefaultSort(layer.sort, view),
  };
}

/**
 * Options for many models may name paths that only some have. A path that none has, and that is
 * close to one of this model's, is kept, to be refused as misspelt.
 */
function withoutOthersPaths(layer: ApiQueryOptions, model: AnyModel): ApiQueryOptions {
  const has = ({ schema }: AnyModel, path: string) => schemaInfoOf(schema).locate(path, true);
  const isMisspelt = (path: string) =>
    hintForPath(path, schemaInfoOf(model.schema)) !== undefined &&
    !knownModels(model).some((other) => has(other, path));
  const applies = (path: string) => has(model, path) ?? isMisspelt(path);
  return {
    ...layer,
    hidden: layer.hidden?.filter(applies),
    exposed: layer.exposed?.filter(applies),
  };
}

/** A policy with no options, for the documents that `schemaInfo` describes. */
export function barePolicy(model: AnyModel, schemaInfo: SchemaInfo): Policy {
  const view = new VisibleSchema(model, schemaInfo, {
    hidden: hiddenBySchema(schemaInfo),
    exposed: PathSet.EMPTY,
    filterable: [],
    sortable: [],
    facets: PathSet.EMPTY,
    populate: PathSet.EMPTY,
    references: [],
    match: undefined,
    matchByPath: undefined,
    geo: schemaInfo.indexes.geo,
  });
  return {
    view,
    scope: [],
    check: [],
    modelScopeLength: 0,
    options: {},
    limits: DEFAULT_LIMITS,
    defaultSort: [],
  };
}

const policies = new WeakMap<AnyModel, Policy>();

/** What a model's schema and plugin options say. It is worked out again when the schema changes. */
export function policyOfModel(model: AnyModel): Policy {
  const schemaInfo = schemaInfoOf(model.schema);
  const known = policies.get(model);
  if (known?.view.schemaInfo === schemaInfo) return known;
  const shared = sharedLayers(model);
  const policy = layersOfModel(model)
    .map((layer) => (shared.includes(layer) ? withoutOthersPaths(layer, model) : layer))
    .reduce(withLayer, barePolicy(model, schemaInfo));
  policy.modelScopeLength = policy.scope.length;
  policies.set(model, policy);
  return policy;
}

/** The first step of every request: the model's policy, for the schemas as they are now. */
export function currentPolicyOf(model: AnyModel): Policy {
  recheckSchemas();
  return policyOfModel(model);
}

/** The work for a model is done once; a call pays only for its own options. */
export function policyFor(model: AnyModel, options?: ApiQueryOptions | null): Policy {
  let policy = currentPolicyOf(model);
  if (options !== undefined && options !== null) {
    checkOptions(options);
    policy = withLayer(policy, options);
  }
  warnOfSecrets(policy.view);
  return policy;
}

/** The caller's rules for a model that it reaches from a view: the model's own, and all that is added. */
export const rulesFor = (model: AnyModel, from: VisibleSchema): ModelRules =>
  from.rules.references.reduce<ModelRules>(
    (rules, more) => more.narrow(rules),
    policyOfModel(model),
  );

/** What the models of a collection hide. In the call's own collection, that includes what it hides. */
export function hiddenInCollection(name: string, { view }: Policy): PathSet {
  const isStoredThere = (model: AnyModel) => model.collection.collectionName === name;
  return reachableModels(view.model.db)
    .filter(isStoredThere)
    .reduce(
      (hidden, model) => hidden.with(rulesFor(model, view).view.rules.hidden),
      isStoredThere(view.model) ? view.rules.hidden : PathSet.EMPTY,
    );
}
