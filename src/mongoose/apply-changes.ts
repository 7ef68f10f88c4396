import type { Document } from 'mongoose';
import { type Change, objectFrom } from '../ir/change';
import { isUnder } from '../util/objects';

type Target = Document | Map<string, unknown>;

function unset(target: Target, path: string): void {
  if (target instanceof Map) target.delete(path);
  else target.set(path, undefined);
}

/** A nested path has no default of its own, but its children may. */
function reset(document: Document, path: string): void {
  const { paths } = document.schema as unknown as {
    paths: Record<string, { defaultValue?: unknown; getDefault(scope: unknown): unknown }>;
  };
  unset(document, path);
  for (const [name, type] of Object.entries(paths)) {
    if (isUnder(name, path) && type.defaultValue !== undefined && !name.includes('$*'))
      document.set(name, type.getDefault(document));
  }
}

/** The one place where a write changes a document. It uses `set`, so the setters run. */
export function applyChanges(target: Target, changes: readonly Change[]): void {
  const read = (path: string): unknown =>
    target instanceof Map ? target.get(path) : target.get(path, null, { getters: false });
  for (const change of changes) {
    const { path } = change;
    if (change.type === 'inside') {
      applyChanges(read(path) as Target, change.changes);
    } else if (change.type === 'elements') {
      // An element that stays is changed in place, so its other values pass through no setter again.
      const array = read(path) as unknown[];
      const old = [...array] as Document[];
      const list = change.elements.map(({ from, changes: inner }) => {
        const kept = from === undefined ? undefined : old[from];
        if (kept) applyChanges(kept, inner);
        return kept ?? objectFrom(inner);
      });
      if (list.length === old.length && list.every((item, at) => item === old[at])) continue;
      // `set` would build each element anew.
      array.splice(0, old.length, ...list);
      for (const [at, element] of array.entries())
        (element as { $setIndex(at: number): void }).$setIndex(at);
    } else if (change.type === 'set' && change.value !== undefined) {
      target.set(path, change.value);
    } else if (change.type === 'reset' && !(target instanceof Map)) {
      reset(target, path);
    } else {
      unset(target, path);
    }
  }
}
