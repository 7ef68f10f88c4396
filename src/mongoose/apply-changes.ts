import type { Document } from 'mongoose';
import { type Change, objectFrom } from '../ir/change';
import { isArray, isUnder, type PlainObject } from '../util/objects';
import { callMethod, heldAt, schemaOfDocument } from '../util/members';
import { storesOf, untracked } from './internals';

type Target = Document | Map<string, unknown>;

function unset(target: Target, path: string): void {
  if (target instanceof Map) target.delete(path);
  else callMethod(target, 'set', path, undefined);
}

/** A nested path has no default of its own, but its children may. */
function reset(document: Document, path: string): void {
  const { paths } = schemaOfDocument(document) as unknown as {
    paths: Record<string, { defaultValue?: unknown; getDefault(scope: unknown): unknown }>;
  };
  unset(document, path);
  for (const [name, type] of Object.entries(paths)) {
    if (isUnder(name, path) && type.defaultValue !== undefined && !name.includes('$*'))
      callMethod(document, 'set', name, type.getDefault(document));
  }
}

interface PathType {
  setters?: unknown[];
  validators?: { type?: string }[];
}

const typeAt = (target: Target, path: string) =>
  target instanceof Map ? undefined : (schemaOfDocument(target).path(path) as PathType | undefined);

/** Mongoose runs the validator of a subdocument or an array only if that path itself is modified. */
function markForValidation(target: Target, path: string): void {
  if (typeAt(target, path)?.validators?.some(({ type }) => type !== 'required'))
    callMethod(target, 'markModified', path);
}

/** An element that stays is changed in place, so its other values pass through no setter again. */
function replaceElements(target: Target, { path, elements }: Change & { type: 'elements' }): void {
  const array = heldAt(target, path) as unknown[];
  const old = [...array] as Document[];
  const list = elements.map(({ from, changes }) => {
    const kept = from === undefined ? undefined : old[from];
    if (kept) applyChanges(kept, changes);
    return kept ?? objectFrom(changes);
  });
  if (elements.every(({ from }) => from === undefined)) {
    // Mongoose 7 searches the old elements for each new one. A setter may want to see them, though.
    if (list.length > 0 && !typeAt(target, path)?.setters?.length) array.splice(0, old.length);
    callMethod(target, 'set', path, list);
  } else if (list.length === old.length && list.every((item, at) => item === old[at])) {
    markForValidation(target, path);
  } else {
    // `set` would build each element anew.
    array.splice(0, old.length, ...list);
    for (const [at, element] of array.entries())
      (element as { $setIndex(at: number): void }).$setIndex(at);
  }
}

/** Puts a value where `set` has just put what the setters made of it. */
function overwrite(target: Target, path: string, value: unknown): void {
  if (target instanceof Map) {
    Map.prototype.set.call(target, path, value);
    return;
  }
  const keys = path.split('.');
  const last = keys.pop() ?? '';
  const store = storesOf(target)[0] as PlainObject;
  keys.reduce((above, key) => above[key] as PlainObject, store)[last] = value;
  callMethod(target, 'markModified', path);
}

/** Undoes the setters on the elements of an array at some position, or with none, on all. */
function restore(array: unknown, given: unknown, [first, ...rest]: number[]): void {
  if (!isArray(array) || !isArray(given) || array.length !== given.length) return;
  for (const at of first === undefined ? given.keys() : [first]) {
    if (isArray(untracked(array)[at]) && isArray(given[at]))
      restore(untracked(array)[at], given[at], rest);
    else if (rest.length === 0) untracked(array)[at] = given[at];
  }
}

function setValue(target: Target, change: Change & { type: 'set' }): void {
  const { path, value, kept = [], skipsSetters } = change;
  callMethod(target, 'set', path, value);
  if (skipsSetters && String(heldAt(target, path)) !== String(value))
    overwrite(target, path, value);
  // The array's own setter may have moved the elements.
  if (kept.length === 0 || typeAt(target, path)?.setters?.length) return;
  const array = heldAt(target, path);
  for (const positions of kept) restore(array, value, positions);
  if (!(target instanceof Map)) callMethod(target, 'markModified', path);
}

/** The one place where a write changes a document. It uses `set`, so the setters run. */
export function applyChanges(target: Target, changes: readonly Change[]): void {
  for (const change of changes) {
    const { path } = change;
    if (change.type === 'inside') {
      applyChanges(heldAt(target, path) as Target, change.changes);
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
