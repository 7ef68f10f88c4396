import { quote, refuse } from '../errors';
import { checkLimit, checkPathLength, type Limits } from '../limits';
import type { PathSet } from '../ir/path-set';
import { mayFollow, type Traversal, traverse } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import { isLeaf } from '../schema/field';
import type { ResolvedPath } from '../schema/schema-info';

/** A hidden path gets the same answer as one that does not exist. */
function refuseUnknown(view: VisibleSchema, path: string, prefix = ''): never {
  const message = `unknown field ${quote(prefix + path)}; expected a path of the schema`;
  return refuse('unknown_field', message, () => view.hintFor(path, prefix));
}

export function locateVisible(view: VisibleSchema, path: string, limits: Limits): ResolvedPath {
  checkPathLength(limits, path);
  return view.locate(path) ?? refuseUnknown(view, path);
}

/** A visible path, at the end of the references that it passes through. */
export type Route = Traversal & { at: ResolvedPath };

export function routeTo(start: VisibleSchema, path: string, limits: Limits): Route {
  checkPathLength(limits, path);
  const route = traverse(start, path);
  const { hops, view, rest, at } = route;
  checkLimit(limits, 'populateDepth', hops.length);
  if (!at) return refuseUnknown(view, rest, path.slice(0, path.length - rest.length));
  if (at.remainder !== undefined) {
    refuse('not_allowed', `the reference ${quote(at.path)} may not be followed`);
  }
  return route as Route;
}

export const isListed = (lists: readonly PathSet[], { keys }: ResolvedPath) =>
  lists.length === 0 || lists.every((list) => list.covers(keys));

/** Whether the path, or something under it, is in each list. */
export const leadsToListed = (lists: readonly PathSet[], { keys }: ResolvedPath) =>
  lists.every((list) => !list.below(keys).isEmpty);

/** The way to the array or virtual whose `length` a path names. A real path of that name wins. */
export function routeToLength(start: VisibleSchema, path: string): Route | undefined {
  if (!path.endsWith('.length')) return undefined;
  const real = traverse(start, path).at;
  if (real && real.remainder === undefined) return undefined;
  const route = traverse(start, path.slice(0, -'.length'.length));
  const { at, view } = route;
  if (!at || at.remainder !== undefined) return undefined;
  return (at.field.kind === 'virtual' ? mayFollow(view, at) : at.depth > 0)
    ? (route as Route)
    : undefined;
}

export const lengthOf = (at: ResolvedPath): ResolvedPath => ({
  ...at,
  keys: [...at.keys, 'length'],
});

/** Whether a path holds values that can be compared without reading a hidden one. */
export const isVisibleLeaf = (view: VisibleSchema, at: ResolvedPath) =>
  isLeaf(at.field) &&
  at.remainder === undefined &&
  (Boolean(at.field.reference) || view.hiddenUnder(at).isEmpty);
