/** What a caller adds to the rules of the models that it reaches through references. */

import { allOf, anyOf, type Filter } from '../ir/filter';
import { findModel, isSameCollection, knownModels } from '../schema/models';
import { schemaInfoOf } from '../schema/schema-cache';
import { type AnyModel, cached } from '../util/objects';
import { didYouMean } from '../util/suggest';
import { optionError } from './check-options';
import { keysOfOption } from './option-paths';
import type { ApiQueryOptions, ReferenceOptions } from './options';
import { PathSet } from './path-set';
import { appFilters } from './scope';
import type { VisibleSchema } from './visible-schema';

/** Which documents of a model may be read, and which of their paths. */
export interface ModelRules {
  view: VisibleSchema;
  scope: readonly Filter[];
}

/** One source of rules for referenced models, such as a layer's option `references`. */
export interface ReferenceRules {
  /** Gives the same object for the same `rules`, so that views can be kept. It may throw. */
  narrow(rules: ModelRules): ModelRules;
  /** All that `narrow` may add, for the key of a query cache. */
  readonly additions: readonly Addition[];
}

interface Addition {
  model: AnyModel;
  scope: readonly Filter[];
  hidden: PathSet;
}

/** A `ref` may be a model of another connection, which no name on this one leads to. */
const modelCalled = (name: string, from: AnyModel) =>
  findModel(from.db, name) ?? knownModels(from).find(({ modelName }) => modelName === name);

function additionFor(name: string, options: ReferenceOptions, from: AnyModel): Addition {
  const model = modelCalled(name, from);
  if (!model) {
    const names = knownModels(from).map(({ modelName }) => modelName);
    throw optionError(
      `the option "references" names "${name}", which is not a registered model`,
      didYouMean(name, names),
    );
  }
  const schemaInfo = schemaInfoOf(model.schema);
  const { scope, hidden = [] } = options;
  const option = `references.${name}`;
  return {
    model,
    scope: scope ? appFilters(scope, `${option}.scope`, model, schemaInfo) : [],
    hidden: PathSet.of(
      hidden.map((path) => keysOfOption(`${option}.hidden`, path, model, schemaInfo)),
    ),
  };
}

const rootNameOf = (model: AnyModel) => model.baseModelName ?? model.modelName;

/** A name also stands for its namesake on another tenant's connection. */
const governs = ({ model }: Addition, reached: AnyModel) =>
  rootNameOf(model) === rootNameOf(reached) || isSameCollection(model, reached);

/** A discriminator's scope says nothing of the other documents in its collection. */
function scopeIn(reached: AnyModel, { model, scope }: Addition): readonly Filter[] {
  if (!model.baseModelName || model.modelName === reached.modelName || scope.length === 0)
    return scope;
  const { key, value } = (
    model.schema as unknown as { discriminatorMapping: { key: string; value: unknown } }
  ).discriminatorMapping;
  return [anyOf([{ type: 'app', filter: { [key]: { $ne: value } } }, allOf([...scope])])];
}

function withAddition(rules: ModelRules, addition: Addition): ModelRules {
  const { view, scope } = rules;
  if (!governs(addition, view.model)) return rules;
  const { hidden } = addition;
  return {
    view: hidden.isEmpty ? view : view.with({ hidden: view.rules.hidden.with(hidden) }),
    scope: [...scope, ...scopeIn(view.model, addition)],
  };
}

/** Adds the option `references` to a view. All of it is checked now, whatever the call will reach. */
export function withReferences(view: VisibleSchema, { references }: ApiQueryOptions) {
  if (!references) return view;
  const additions = Object.entries(references).map(([name, options]) =>
    additionFor(name, options, view.model),
  );
  const narrowed = new WeakMap<ModelRules, ModelRules>();
  const narrow = (rules: ModelRules) =>
    cached(narrowed, rules, () => additions.reduce(withAddition, rules));
  return view.with({ references: [...view.rules.references, { narrow, additions }] });
}
