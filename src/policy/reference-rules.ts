/** What a caller adds to the rules of the models that it reaches through references. */

import { allOf, anyOf, type Filter } from '../ir/filter';
import { findModel, isSameCollection, knownModels, rootNameOf } from '../schema/models';
import { schemaInfoOf } from '../schema/schema-cache';
import { type AnyModel, cached } from '../util/objects';
import { didYouMean } from '../util/suggest';
import { optionError } from './check-options';
import { keysOfOption } from './option-paths';
import type { ApiQueryOptions, ReferenceOptions } from './options';
import { PathSet } from '../ir/path-set';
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

export interface Addition {
  model: AnyModel;
  scope: readonly Filter[];
  hidden: PathSet;
}

/** A `ref` may be a model of another connection, which no name on this one leads to. */
const modelCalled = (name: string, from: AnyModel) =>
  findModel(from.db, name) ?? knownModels(from).find(({ modelName }) => modelName === name);

function modelFor(name: string, from: AnyModel): AnyModel {
  const model = modelCalled(name, from);
  if (model) return model;
  const names = knownModels(from).map(({ modelName }) => modelName);
  throw optionError(
    `the option "references" names "${name}", which is not a registered model`,
    didYouMean(name, names),
  );
}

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

export function withAddition(rules: ModelRules, addition: Addition): ModelRules {
  const { view, scope } = rules;
  if (!governs(addition, view.model)) return rules;
  const { hidden } = addition;
  return {
    view: hidden.isEmpty ? view : view.with({ hidden: view.rules.hidden.with(hidden) }),
    scope: [...scope, ...scopeIn(view.model, addition)],
  };
}

function rulesOf(additions: readonly Addition[]): ReferenceRules {
  const narrowed = new WeakMap<ModelRules, ModelRules>();
  const narrow = (rules: ModelRules) =>
    cached(narrowed, rules, () => additions.reduce(withAddition, rules));
  return { narrow, additions };
}

type RuleList = readonly ReferenceRules[];

/** The option `references` without its scopes. All of it is checked now, whatever a call will reach. */
export class CompiledReferences {
  private readonly hidden: (readonly [name: string, paths: PathSet])[];
  private readonly unscoped = new WeakMap<RuleList, RuleList>();

  constructor(
    references: Readonly<Record<string, ReferenceOptions>>,
    private readonly from: AnyModel,
  ) {
    this.hidden = Object.entries(references).map(([name, { hidden = [] }]) => {
      const model = modelFor(name, from);
      const keysOf = (path: string) =>
        keysOfOption(`references.${name}.hidden`, path, model, schemaInfoOf(model.schema));
      return [name, PathSet.of(hidden.map(keysOf))];
    });
  }

  /** The earlier rules and then these, with the scopes of one call. With none, it is always one list. */
  after(earlier: RuleList, { references = {} }: ApiQueryOptions): RuleList {
    const additionOf = ([name, hidden]: readonly [string, PathSet]): Addition => {
      const model = modelFor(name, this.from);
      const scope = references[name]?.scope;
      const option = `references.${name}.scope`;
      return {
        model,
        hidden,
        scope: scope ? appFilters(scope, option, model, schemaInfoOf(model.schema)) : [],
      };
    };
    const make = () => [...earlier, rulesOf(this.hidden.map(additionOf))];
    const hasScope = this.hidden.some(([name]) => references[name]?.scope);
    return hasScope ? make() : cached(this.unscoped, earlier, make);
  }
}
