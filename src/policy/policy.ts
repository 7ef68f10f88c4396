import type { Budget } from '../ir/budget';
import type { Filter } from '../ir/filter';
import type { WriteHooks } from '../ir/write-hooks';
import { DEFAULT_LIMITS, type Limits } from '../limits';
import { knownModels, reachableModels } from '../schema/models';
import { recheckSchemas, schemaInfoOf } from '../schema/schema-cache';
import type { SchemaInfo } from '../schema/schema-info';
import { Memo } from '../util/memo';
import type { AnyModel, PlainObject } from '../util/objects';
import { compiledLayer, type DefaultSort } from './compiled-layer';
import type { ComputedFields } from './computed-fields';
import { hiddenBySchema } from './hidden';
import { layersOfModel, sharedLayers } from './layers';
import { hintForPath } from './option-paths';
import { checkOptions, OPTION_ROWS, type Place } from './option-table';
import type { ApiQueryOptions, HandlerOptions } from './options';
import { PathSet } from '../ir/path-set';
import type { ModelRules, ReferenceRules } from './reference-rules';
import { appFilters } from './scope';
import { warnOfSecrets } from './secrets';
import { VisibleSchema } from './visible-schema';

/** Options that only this package gives, for one call. */
export interface InternalOptions {
  budget?: Budget;
  writeHooks?: WriteHooks;
  /** For an action: whom it runs for. */
  caller?: unknown;
  computed?: ComputedFields | undefined;
}

export type Layer = HandlerOptions & InternalOptions;

/** All that governs one call: the options of the plugin and the call, checked against the schema. */
export interface Policy {
  view: VisibleSchema;
  scope: readonly Filter[];
  /** What a written record must meet: each layer's `check`, or else its scope. */
  check: readonly Filter[];
  /** How many of the scope's filters are the plugin's; the rest are the call's. */
  modelScopeLength: number;
  /** The latest value of each option. Those that name paths are read through `view`. */
  options: Layer;
  limits: Limits;
  defaultSort: DefaultSort;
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

function mergedOptions(earlier: HandlerOptions, later: HandlerOptions): HandlerOptions {
  const all: PlainObject = Object.assign<PlainObject, object>({}, earlier);
  for (const name of Object.keys(later) as (keyof HandlerOptions)[]) {
    const value = later[name];
    if (value !== undefined) all[name] = OPTION_ROWS.get(name)?.merge?.(all[name], value) ?? value;
  }
  return all;
}

const mergedLimits = new Memo<Limits, Limits>();

const limitsUnder = (earlier: Limits, { limits }: HandlerOptions) =>
  limits
    ? mergedLimits.get(earlier, JSON.stringify(limits), () => overlaid(earlier, limits))
    : earlier;

/**
 * Lays checked options over a policy, and with them any `more` rules for referenced models. It is
 * cheap enough for each request: only scopes are cast anew, and equal paths give the same view.
 */
export function withLayer(policy: Policy, layer: HandlerOptions, more?: ReferenceRules): Policy {
  const { model, schemaInfo, origin, rules } = policy.view;
  const compiled = compiledLayer(origin, layer);
  const references = compiled.references?.after(rules.references, layer) ?? rules.references;
  const scope = layer.scope ? appFilters(layer.scope, 'scope', model, schemaInfo) : [];
  const check = layer.check ? appFilters(layer.check, 'check', model, schemaInfo) : scope;
  return {
    view: more
      ? compiled.view.withOwnReferences([...references, more])
      : compiled.view.withReferences(references),
    scope: [...policy.scope, ...scope],
    check: [...policy.check, ...check],
    modelScopeLength: policy.modelScopeLength,
    options: mergedOptions(policy.options, layer),
    limits: limitsUnder(policy.limits, layer),
    defaultSort: compiled.defaultSort ?? policy.defaultSort,
    source: policy.source,
    forbidsLean: policy.forbidsLean,
  };
}

/** The policy of one call, whose commands share a budget. */
export const withBudget = (policy: Policy, budget: Budget): Policy => ({
  ...policy,
  options: { ...policy.options, budget },
  source: policy.source && withBudget(policy.source, budget),
});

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
    .reduce((earlier, layer) => withLayer(earlier, layer), barePolicy(model, schemaInfo));
  policy.modelScopeLength = policy.scope.length;
  policies.set(model, policy);
  return policy;
}

/** The first step of every request: the model's policy, for the schemas as they are now. */
export function currentPolicyOf(model: AnyModel): Policy {
  recheckSchemas();
  return policyOfModel(model);
}

export type CallPlace = Exclude<Place, 'plugin'>;

/** Lays a call's checked options over a policy. */
export function withCall(
  policy: Policy,
  call: HandlerOptions | null | undefined,
  place: CallPlace,
): Policy {
  if (place === 'static') return call ? withLayer(policy, call) : policy;
  // Apps strip fields in `toJSON`, which a lean result would skip.
  const ofHandler = withLayer(policy, call ?? {});
  ofHandler.options.lean = false;
  ofHandler.forbidsLean = true;
  return ofHandler;
}

/** The work for a model is done once; a call pays only for what is new in its options. */
export function policyFor(
  model: AnyModel,
  options?: HandlerOptions | null,
  place: CallPlace = 'static',
): Policy {
  const ofModel = currentPolicyOf(model);
  if (options !== undefined && options !== null) checkOptions(options, place);
  const policy = withCall(ofModel, options, place);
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
