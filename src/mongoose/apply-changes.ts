import type { Document } from 'mongoose';
import { type Change, objectFrom } from '../ir/change';
import { isArray, isUnder } from '../util/objects';
import { untracked } from './internals';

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

interface PathType {
  setters?: unknown[];
  validators?: { type?: string }[];
}

const typeAt = (target: Target, path: string) =>
  target instanceof Map ? undefined : (target.schema.path(path) as PathType | undefined);

const read = (target: Target, path: string): unknown =>
  target instanceof Map ? target.get(path) : target.get(path, null, { getters: false });

/** Mongoose runs the validator of a subdocument or an array only if that path itself is modified. */
function markForValidation(target: Target, path: string): void {
  if (typeAt(target, path)?.validators?.some(({ type }) => type !== 'required'))
    (target as Document).markModified(path);
}

/** An element that stays is changed in place, so its other values pass through no setter again. */
function replaceElements(target: Target, { path, elements }: Change & { type: 'elements' }): void {
  const array = read(target, path) as unknown[];
  const old = [...array] as Document[];
  const list = elements.map(({ from, changes }) => {
    const kept = from === undefined ? undefined : old[from];
    if (kept) applyChanges(kept, changes);
    return kept ?? objectFrom(changes);
  });
  if (elements.every(({ from }) => from === undefined)) {
    target.set(path, list);
  } else if (list.length === old.length && list.every((item, at) => item === old[at])) {
    markForValidation(target, path);
  } else {
    // `set` would build each element anew.
    array.splice(0, old.length, ...list);
    for (const [at, element] of array.entries())
      (element as { $setIndex(at: number): void }).$setIndex(at);
  }
}

function setValue(target: Target, { path, value, kept = [] }: Change & { type: 'set' }): void {
  target.set(path, value);
  // The array's own setter may have moved the elements.
  if (kept.length === 0 || typeAt(target, path)?.setters?.length) return;
  const array = read(target, path);
  if (!isArray(array) || !isArray(value) || array.length !== value.length) return;
  for (const at of kept) untracked(array)[at] = value[at];
  if (!(target instanceof Map)) target.markModified(path);
}

/** The one place where a write changes a document. It uses `set`, so the setters run. */
export function applyChanges(target: Target, changes: readonly Change[]): void {
  for (const change of changes) {
    const { path } = change;
    if (change.type === 'inside') {
      applyChanges(read(target, path) as Target, change.changes);
      markForValidation(target, path);
    } else if (change.type === 'elements') {
      replaceElements(target, change);
    } else if (change.type === 'set' && change.value !== undefined) {
      setValue(target, change);
    } else if (change.type === 'reset' && !(target instanceof Map)) {
      reset(target, path);
    } else {
      unset(target, path);
    }
  }
}
