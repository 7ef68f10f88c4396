/** The copy of a record that a JSON Patch edits. */
import { type Field, MIXED } from '../../schema/field';
import { isArray, isPlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';
import { isContainer, isSameJson } from './body';
import { alignView } from './identity';

export class WorkingCopy {
  /** The shown array or object that each one is a copy of, so that an element keeps its hidden values as it moves. */
  readonly copiedFrom = new WeakMap<object, object>();
  /** For each array: its stored elements, and the one behind each shown element. */
  readonly storedLists = new WeakMap<object, { all: unknown[]; byShown: unknown[] }>();
  /** How deeply the record is nested. */
  depth = 0;

  /**
   * A date, an id and the like are copied as they are stored, and so keep their type when they move.
   * That is only done where the JSON is the same, so no move can uncover a masked value.
   */
  of(shown: unknown, stored: unknown, field: Field, depth = 1): unknown {
    const hasOwnType =
      typeof stored === 'bigint' || (typeof stored === 'object' && !isContainer(stored));
    if (hasOwnType && shown !== null && isSameJson(stored, shown)) return stored;
    let copy: object;
    if (isArray(shown)) {
      const all = isArray(stored) ? stored : [];
      const byShown =
        all.length > 0 ? alignView(shown, all, field).map((from) => all[from ?? -1]) : [];
      copy = shown.map((item, at) => this.of(item, byShown[at], field, depth + 1));
      this.storedLists.set(copy, { all, byShown });
    } else if (isPlainObject(shown)) {
      copy = Object.fromEntries(
        Object.entries(shown).map(([key, child]) => [
          key,
          this.of(
            child,
            childOf(stored, key),
            field.shape?.fields.get(key) ?? field.value ?? MIXED,
            depth + 1,
          ),
        ]),
      );
    } else {
      return shown;
    }
    this.depth = Math.max(this.depth, depth);
    this.copiedFrom.set(copy, shown);
    return copy;
  }
}
