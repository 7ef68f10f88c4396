import type { Filter } from '../ir/filter';
import { isSameCollection } from '../schema/models';
import type { ResolvedPath } from '../schema/schema-info';
import type { AnyModel } from '../util/objects';
import { referencedModels } from './option-paths';
import { PathSet } from '../ir/path-set';
import { type Policy, rulesFor } from './policy';
import { warnOfSecrets } from './secrets';
import type { PathRules, VisibleSchema } from './visible-schema';

/** One reference, from the view that declares it to the view of its target. */
export interface Hop {
  from: VisibleSchema;
  at: ResolvedPath;
  to: VisibleSchema;
}

/** Where a path ends. `at` is undefined if that is unknown, and has a `remainder` if it may not be followed. */
export interface Traversal {
  hops: readonly Hop[];
  view: VisibleSchema;
  /** The part of the path after the last hop. */
  rest: string;
  at: ResolvedPath | undefined;
}

export const mayFollow = ({ rules }: VisibleSchema, { keys, field }: ResolvedPath) =>
  field.reference !== undefined && !rules.populate?.at(keys).isEmpty;

function joinedMatch(
  outer: PathRules['matchByPath'],
  keys: string[],
  own: PathRules['matchByPath'],
) {
  if (!outer) return own;
  const join = (mode: keyof typeof outer) =>
    outer[mode].at(keys).with(own?.[mode] ?? PathSet.EMPTY);
  return {
    contains: join('contains'),
    starts: join('starts'),
    iexact: join('iexact'),
    exact: join('exact'),
  };
}

/** The target's own rules hold, and so do those that the caller set for paths through it. */
export function viewThrough(from: VisibleSchema, keys: string[], model: AnyModel): VisibleSchema {
  const own = rulesFor(model, from).view;
  const { rules } = from;
  const carried = {
    references: [...new Set([...rules.references, ...own.rules.references])],
    isExact: rules.isExact,
  };
  if (from.isUnrestricted) return own.with(carried).withoutAccessRules;
  const root = rules.root ?? { model: from.model, hidden: rules.hidden };
  // A path that the call hides must not come back as `manager.salary`.
  const hiddenByCall = isSameCollection(model, root.model) ? root.hidden : PathSet.EMPTY;
  const isListed = rules.populate !== undefined;
  const view = own.with({
    ...carried,
    root,
    hidden: own.rules.hidden.with(rules.hidden.below(keys)).with(hiddenByCall),
    exposed: own.rules.exposed.with(rules.exposed.below(keys)),
    filterable: isListed
      ? [...own.rules.filterable, ...rules.filterable.map((list) => list.below(keys))]
      : [],
    sortable: [...own.rules.sortable, ...rules.sortable.map((list) => list.below(keys))],
    populate: rules.populate?.at(keys),
    match: own.rules.match ?? rules.match,
    matchByPath: joinedMatch(rules.matchByPath, keys, own.rules.matchByPath),
  });
  warnOfSecrets(view);
  return view;
}

export function follow(
  from: VisibleSchema,
  at: ResolvedPath,
  model = referencedModels(from.model, at)[0] as AnyModel,
): Hop {
  const own = rulesFor(model, from).view;
  const key = `${model.modelName} ${at.path}`;
  let known = from.followed.get(key);
  // The target may have been changed or registered again since.
  if (known?.own !== own) {
    known = { own, to: viewThrough(from, at.keys, model) };
    // A Map of references has endless keys.
    if (at.declared) from.followed.set(key, known);
  }
  return { from, at, to: known.to };
}

/** Follows a path through the references that may be followed. A `refPath` gives one way for each model. */
export function traverseAll(
  view: VisibleSchema,
  path: string,
  hops: readonly Hop[] = [],
): Traversal[] {
  const at = view.locate(path);
  const remainder = at?.remainder;
  if (!at || remainder === undefined || !mayFollow(view, at))
    return [{ hops, view, rest: path, at }];
  return referencedModels(view.model, at).flatMap((model) => {
    const hop = follow(view, at, model);
    return traverseAll(hop.to, remainder, [...hops, hop]);
  });
}

/** The first way that leads somewhere. */
export function traverse(view: VisibleSchema, path: string): Traversal {
  const ways = traverseAll(view, path);
  return ways.find(({ at }) => at) ?? (ways[0] as Traversal);
}

/** The scope of a referenced model. The call's scope holds wherever its own collection is read. */
export function scopeOfReferenced(
  model: AnyModel,
  policy: Policy,
  from = policy.view,
): readonly Filter[] {
  const { scope } = rulesFor(model, from);
  if (!isSameCollection(model, policy.view.model)) return scope;
  return [...scope, ...policy.scope.slice(policy.modelScopeLength)];
}

/** The path of the last of some references that follow each other. */
export const pathOf = (hops: readonly Hop[]) => hops.map(({ at }) => at.path).join('.');
