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
  const made: PlainObject[] = [];
  for (const change of changes) {
    if (change.type !== 'set' || change.value === undefined) continue;
    const { path } = change;
    let [parent, start] = [object, 0];
    for (let depth = 0, dot; (dot = path.indexOf('.', start)) >= 0; depth++, start = dot + 1) {
      const key = path.slice(start, dot);
      const child = parent[key];
      // A parent that was not just made here is copied, since it may be an earlier change's value.
      if (!child || child !== made[depth])
        parent[key] = made[depth] = isPlainObject(child) ? { ...child } : {};
      parent = made[depth] as PlainObject;
    }
    parent[path.slice(start)] = change.value;
  }
  return object;
}
