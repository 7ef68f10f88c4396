import { quote, refuse } from '../errors';
import { checkLimit, type Limits } from '../limits';
import type { PathSet } from '../policy/path-set';
import type { View } from '../policy/view';
import type { Location } from '../schema/catalog';

export function checkSegments(path: string, limits: Limits): void {
  // A path needs two characters a segment, so most need no counting.
  if (path.length >= 2 * limits.pathSegments)
    checkLimit(limits, 'pathSegments', path.split('.').length);
}

/** A hidden path gets the same answer as one that does not exist. */
export function refuseUnknown(view: View, path: string, prefix = ''): never {
  const message = `unknown field ${quote(prefix + path)}; expected a path of the schema`;
  return refuse('unknown_field', message, view.hintFor(path, prefix));
}

export function locateVisible(view: View, path: string, limits: Limits): Location {
  checkSegments(path, limits);
  return view.locate(path) ?? refuseUnknown(view, path);
}

export const isListed = (lists: readonly PathSet[], { keys }: Location) =>
  lists.every((list) => list.covers(keys));

/** Whether the path, or something under it, is in each list. */
export const leadsToListed = (lists: readonly PathSet[], { keys }: Location) =>
  lists.every((list) => !list.below(keys).isEmpty);
