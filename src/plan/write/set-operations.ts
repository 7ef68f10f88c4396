/** JSON Patch's `addToSet` and `pull` on one array. */
import { Issues } from '../../errors';
import { type Field, isLeaf } from '../../schema/field';
import { isPlainObject } from '../../util/objects';
import type { PlanContext } from '../context';
import { fingerprint } from './body';
import { contentOf, idKeyOf } from './identity';
import { castLeaf } from './values';
import type { WorkingCopy } from './working-copy';

export class SetOperations {
  /** For each element, the keys by which a value can name it. */
  private names: string[][];
  private readonly present: Set<string>;
  private readonly holdsValues: boolean;

  constructor(
    private readonly list: unknown[],
    private readonly field: Field,
    copy: WorkingCopy,
    private readonly context: PlanContext,
  ) {
    this.holdsValues =
      field.depth === 1 && isLeaf(field) && (field.kind !== 'mixed' || !!field.reference);
    const { all = [], byShown = [] } = (this.holdsValues && copy.storedLists.get(list)) || {};
    const shown = (copy.copiedFrom.get(list) ?? []) as unknown[];
    const storedKeys = new Map(
      byShown.map((one, at) => [this.contentKey(shown[at]), fingerprint(one)]),
    );
    this.names = list.map((item) => {
      const key = this.contentKey(item);
      return [key, storedKeys.get(key) ?? this.idKey(item) ?? key];
    });
    const seen = new Set(storedKeys.values());
    const unseen = all.map(fingerprint).filter((key) => !seen.has(key));
    this.present = new Set([...this.names.flat(), ...unseen]);
  }

  addToSet(value: unknown): void {
    const keys = this.keysOf(value);
    if (keys.some((key) => this.present.has(key))) return;
    this.list.push(value);
    this.names.push(keys);
    for (const key of keys) this.present.add(key);
  }

  pull(value: unknown): void {
    const keys = this.keysOf(value);
    if (!keys.some((key) => this.present.has(key))) return;
    let length = 0;
    this.names = this.names.filter((names, at) => {
      const stays = !names.some((name) => keys.includes(name));
      if (stays) this.list[length++] = this.list[at];
      else for (const name of names) this.present.delete(name);
      return stays;
    });
    this.list.length = length;
  }

  private contentKey(item: unknown): string {
    return fingerprint(contentOf(item, this.field));
  }

  private idKey(item: unknown): string | undefined {
    return this.field.shape?.fields.has('_id') ? idKeyOf(item) : undefined;
  }

  /** A value names an element as it is written, and as it would be stored. A subdocument's id names it. */
  private keysOf(value: unknown): string[] {
    const { field, context } = this;
    if (!this.holdsValues || value === null) return [this.idKey(value) ?? this.contentKey(value)];
    const written = this.contentKey(value);
    // What a getter shows need not be a value of the path's type.
    const read = () => castLeaf(field, value, context);
    const cast = this.present.has(written) ? new Issues().attempt('', read) : read();
    if (cast === undefined) return [written];
    try {
      const stored = isPlainObject(cast)
        ? cast
        : (field.convert?.(cast, context.setterScope) ?? cast);
      return [written, fingerprint(stored)];
    } catch {
      // The setter needs its document, which it gets when the value is stored.
      return [written, fingerprint(cast)];
    }
  }
}
