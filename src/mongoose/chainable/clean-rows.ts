/** Most lean results hold nothing to remove, which their top-level keys are enough to show. */
import { ANY_KEY, type PathSet } from '../../ir/path-set';
import { bsonTypeOf, cached, isArray, isPlainObject } from '../../util/objects';
import type { ResultRules } from '../result-filter';

const keysBySet = new WeakMap<PathSet, Set<string>>();
const firstKeysOf = (paths: PathSet) => cached(keysBySet, paths, () => paths.keys());

/** Whether a value is ids alone, with no room for a populated document. */
function isUnpopulated(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (isArray(value)) return value.every(isUnpopulated);
  return bsonTypeOf(Object.getPrototypeOf(value)) !== undefined;
}

/** True only if a walk through these results would find no unshown path and no populated document. */
export function areClean(results: unknown, { unshown, references }: ResultRules): boolean {
  const [removed, referring] = [firstKeysOf(unshown), firstKeysOf(references)];
  if (!isArray(results) || removed.has(ANY_KEY) || referring.has(ANY_KEY)) return false;
  for (const row of results) {
    if (!isPlainObject(row)) return false;
    for (const key of Object.keys(row)) {
      if (removed.has(key) || key.includes('.')) return false;
      if (referring.has(key) && !isUnpopulated(row[key])) return false;
    }
  }
  return true;
}
