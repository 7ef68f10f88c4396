import { isPlainObject, type PlainObject } from '../util/objects';

/** One step of a checked write. Its path starts at the document, subdocument or Map that it is applied to. */
export type Change = { path: string } & (
  | /** An undefined value unsets the path. */ {
      type: 'set';
      value: unknown;
      /** In an array, the positions of values that are stored already, and so need no setter: one number for each depth. */
      kept?: number[][];
      /** For a value that was worked out from the stored one. */
      skipsSetters?: boolean;
    }
    /** Back to the path's default, if it has one. */
  | { type: 'reset' }
  /** Changes to the subdocument or Map that is there. */
  | { type: 'inside'; changes: Change[] }
  /** A new list for an array of subdocuments. `from` is the position of one that stays. */
  | { type: 'elements'; elements: { from: number | undefined; changes: Change[] }[] }
);

export const setting = (entries: [string, unknown][]): Change[] =>
  entries.map(([path, value]) => ({ type: 'set', path, value }));

/** The object that changes make of nothing. */
export function objectFrom(changes: readonly Change[]): PlainObject {
  const object: PlainObject = {};
  for (const change of changes) {
    if (change.type !== 'set' || change.value === undefined) continue;
    if (!change.path.includes('.')) {
      object[change.path] = change.value;
      continue;
    }
    const keys = change.path.split('.');
    const last = keys.pop() ?? '';
    // Each parent is copied, since it may be an earlier change's value.
    const parent = keys.reduce<PlainObject>(
      (above, key) => (above[key] = isPlainObject(above[key]) ? { ...above[key] } : {}),
      object,
    );
    parent[last] = change.value;
  }
  return object;
}
