/** Makes of Mongoose's update one that stores only what was changed. */

import { failure } from '../../errors';
import type { HeldWrite, Update } from '../../mongoose/guarded-write';
import { type IsWithheld, type Origin, Restorer, UntracedElement } from '../../mongoose/restore';
import { type Snapshot, snapshotAt, valuesOf } from '../../mongoose/snapshot';
import { UNPROCESSABLE } from '../../plan/write/body';
import { cached, type PlainObject } from '../../util/objects';
import { valueAt } from '../../util/paths';
import { type Loaded } from './load';

/** The update without defaults and without what `init` hooks did. */
export function withOnlyChanges(
  given: Update,
  { changed }: HeldWrite,
  { document, snapshot, stored }: Loaded,
  withheld: { has: IsWithheld } | undefined,
): Update {
  const restorer = new Restorer(withheld?.has ?? (() => false));
  const now = new Map<string, Snapshot | undefined>();
  const explicit = new Set(changed);
  const update: Update = {};
  let values: PlainObject | undefined;
  const rewritten = new Set<string>();

  function add(operator: string, path: string, value: unknown): void {
    (update[operator] ??= {})[path] = value;
  }

  function restore(operator: string, path: string, value: unknown): void {
    const keys = path.split('.');
    let origin: Origin = { loaded: snapshot, stored };
    let current: Snapshot | undefined;
    for (const [depth, key] of keys.entries()) {
      if (!restorer.keepsPositions(origin)) {
        // The position would name another element on the server, so the whole array is written.
        const array = keys.slice(0, depth);
        if (rewritten.has(array.join('.'))) return;
        rewritten.add(array.join('.'));
        restore('$set', array.join('.'), valueAt((values ??= valuesOf(document)), array));
        return;
      }
      origin = restorer.childOf(origin, key);
      current = depth > 0 ? current?.child(key) : cached(now, key, () => snapshotAt(document, key));
    }
    if (operator !== '$set' || !current) add(operator, path, value);
    else if (current.fingerprint !== origin.loaded?.fingerprint)
      add(operator, path, restorer.restore(value, current, origin) ?? value);
    else if (explicit.has(path) && !origin.stored) add(operator, path, value);
  }

  for (const [operator, paths = {}] of Object.entries(given))
    for (const [path, value] of Object.entries(paths)) {
      try {
        restore(operator, path, value);
      } catch (error) {
        if (!(error instanceof UntracedElement)) throw error;
        const message =
          'this array is not shown as it is stored; expected its elements unchanged, with any new ones';
        throw failure(UNPROCESSABLE, 'not_allowed', topNameOf(path), message);
      }
    }
  return update;
}

export function topNameOf(path: string): string {
  const dot = path.indexOf('.');
  return dot < 0 ? path : path.slice(0, dot);
}

/** The top-level names that an update writes under. */
export function writtenNames(update: Update): Set<string> {
  const names = new Set<string>();
  for (const paths of Object.values(update))
    for (const path of Object.keys(paths ?? {})) names.add(topNameOf(path));
  return names;
}
