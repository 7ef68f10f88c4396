/** Finds an update that leaves its record as it is, before any write hook runs. */

import type { Change } from '../../ir/change';
import { snapshotAt } from '../../mongoose/snapshot';
import type { Body } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import type { Loaded } from './load';

/** Not thrown unless the body has `onlyIfChanged`. */
export class NothingToChange extends Error {}

/** One serves for all, since a stack trace would cost more than the record did. */
const NOTHING_TO_CHANGE = new NothingToChange('The update changes nothing.');

/** Whether a document has at a path what it was loaded with. */
export function isAsLoaded({ document, snapshot }: Loaded, path: string): boolean {
  const [name = '', ...keys] = path.split('.');
  const [now, then] = [snapshotAt(document, name), snapshot.child(name)].map((top) =>
    keys.reduce((parent, key) => parent?.child(key), top),
  );
  return now?.fingerprint === then?.fingerprint;
}

/** A setter may undo a change. One to a hidden path always counts, or the answer would confirm a guess. */
export function stopIfIdle(
  { onlyIfChanged }: Body,
  changes: readonly Change[],
  { view }: Policy,
  isSame: (path: string) => boolean,
): void {
  if (!onlyIfChanged) return;
  const isIdle = ({ path }: Change) => {
    const at = view.locate(path);
    // A virtual's setter may write any path.
    if (!at || at.field.kind === 'virtual') return false;
    return view.rules.hidden.below(at.keys).isEmpty && isSame(path);
  };
  if (changes.every(isIdle)) throw NOTHING_TO_CHANGE;
}
