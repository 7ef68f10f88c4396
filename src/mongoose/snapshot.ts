import type { Document } from 'mongoose';
import type { StoredValue } from '../ir/stored-value';
import { align, alignByInnerIds, bySharedLeaves, type KeyOf, type Leaf } from '../util/align';
import { toJson } from '../util/json';
import { bsonTypeOf, isArray, isDate, isPlainObject, type PlainObject } from '../util/objects';
import { childOf } from '../util/paths';
import { elementTypeIn, idOf, isDocument, storesOf, untracked } from './internals';

/** The values inside a document, a Map or an object. Undefined for any other value. */
export function entriesOf(value: unknown): Iterable<[string, unknown]> | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (isDocument(value)) return Object.entries(storesOf(value)[0] ?? {});
  if (Object.prototype.toString.call(value) === '[object Map]')
    return Map.prototype.entries.call(value) as Iterable<[string, unknown]>;
  return isPlainObject(value) ? Object.entries(value) : undefined;
}

/** A reference that a hook has populated is saved as its id. */
function depopulated(value: unknown): unknown {
  const isPartner =
    typeof value === 'object' &&
    value !== null &&
    isDocument(value) &&
    !('$isSubdocument' in value);
  return isPartner ? idOf(value) : value;
}

const isMongooseBuffer = (value: object): value is { toObject(): unknown } =>
  ArrayBuffer.isView(value) && 'toObject' in value;

const heldUnder = (document: Document, name: string) =>
  depopulated(childOf(storesOf(document)[0], name));

function plainCopy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isArray(value)) return untracked(value).map((one) => plainCopy(depopulated(one)));
  if (isDate(value)) return new Date(value);
  const entries = entriesOf(value);
  if (entries === undefined) return isMongooseBuffer(value) ? value.toObject() : value;
  const copy: PlainObject = {};
  for (const [key, child] of entries)
    if (key !== '__proto__') copy[key] = plainCopy(depopulated(child));
  return copy;
}

/** A document's values, or those under some top-level names, as plain data with no code of the app's run on them. */
export function valuesOf(document: Document, names?: readonly string[]): PlainObject {
  if (!names) return plainCopy(document) as PlainObject;
  const values: PlainObject = {};
  for (const name of names) {
    const value = heldUnder(document, name);
    if (value !== undefined) values[name] = plainCopy(value);
  }
  return values;
}

function fingerprintOfLeaf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if (isDate(value)) return `Date ${value.getTime()}`;
  // The driver and Mongoose hold the same bytes in different classes, and a cast may drop their subtype.
  if (Buffer.isBuffer(value) || bsonTypeOf(value) === 'Binary')
    return `Binary ${(value as Buffer).toString('base64')}`;
  return `${bsonTypeOf(value) ?? ''} ${value instanceof RegExp ? String(value) : toJson(value)}`;
}

/** A value of a document at one moment, which later changes to the document do not reach. */
export class Snapshot {
  readonly members: Map<string, Snapshot> | undefined;
  readonly elements: Snapshot[] | undefined;
  private text: string | undefined;

  constructor(readonly live: unknown) {
    if (isArray(live)) {
      this.elements = untracked(live).map((element) => new Snapshot(depopulated(element)));
      return;
    }
    const entries = entriesOf(live);
    if (entries) {
      this.members = new Map();
      for (const [key, child] of entries)
        if (child !== undefined) this.members.set(key, new Snapshot(depopulated(child)));
    } else if (typeof live === 'object' && bsonTypeOf(live) !== 'ObjectId') {
      // A date or a Buffer can be changed in place.
      this.text = fingerprintOfLeaf(live);
    }
  }

  /** Equal for equal values. */
  get fingerprint(): string {
    const { members, elements } = this;
    const memberText = ([key, child]: [string, Snapshot]) =>
      `${JSON.stringify(key)}:${child.fingerprint}`;
    return (this.text ??= elements
      ? `[${elements.map((element) => element.fingerprint).join()}]`
      : members
        ? `{${[...members].map(memberText).sort().join()}}`
        : fingerprintOfLeaf(this.live));
  }

  get isSubdocument(): boolean {
    return this.members !== undefined && isDocument(this.live as object);
  }

  child(key: string): Snapshot | undefined {
    return this.members ? this.members.get(key) : this.elements?.[Number(key)];
  }
}

/** The snapshot of what a document holds under one top-level name. */
export function snapshotAt(document: Document, name: string): Snapshot | undefined {
  const value = heldUnder(document, name);
  return value === undefined ? undefined : new Snapshot(value);
}

export const byId = (one: Snapshot) => one.members?.get('_id')?.fingerprint;
export const byValue = (one: Snapshot) => one.fingerprint;

/** A key for `align` of stored values as they are loaded: an old `true` as "true", or "12" as 12. */
function byCastValue(list: Snapshot, originals: readonly Snapshot[]): KeyOf<Snapshot> {
  const type = elementTypeIn(list.live);
  // A subdocument would be built anew, hooks and all.
  if (!type?.cast || type.schema) return byValue;
  const stored = new Set(originals);
  return (one) => {
    try {
      return (stored.has(one) ? new Snapshot(type.cast?.(one.live)) : one).fingerprint;
    } catch {
      return one.fingerprint;
    }
  };
}

function leavesOf(one: Snapshot, path = ''): Leaf[] {
  const children = one.members ?? one.elements;
  if (!children) return [[path, one.fingerprint]];
  return [...children.entries()].flatMap(([key, child]) => leavesOf(child, `${path}.${key}`));
}

/** For each element as it was loaded, its stored position. An `init` hook may have filtered or sorted them. */
export function storedPositions(list: Snapshot, stored: StoredValue): (number | undefined)[] {
  const loaded = list.elements ?? [];
  const originals = new Snapshot(stored.usual).elements ?? [];
  const positions = align(loaded, originals, [byId, byValue], false);
  if (!positions.includes(undefined)) return positions;
  const leavesIn = (one: Snapshot) => one.members && leavesOf(one);
  const [byPaths, byValues] = bySharedLeaves(loaded, originals, leavesIn);
  const byCast = byCastValue(list, originals);
  if (loaded.length !== originals.length)
    return align(loaded, originals, [byId, byValue, byCast, byPaths, byValues], false);
  // With none left out, a value that happens to match proves nothing, unless all of them do.
  const moved = align(loaded, originals, [byId, byPaths], false);
  if (!moved.includes(undefined)) return moved;
  // Values that are cast alike keep their order.
  const recast = align(loaded, originals, [byId, byCast], false);
  if (!recast.includes(undefined)) return recast;
  return (
    alignByInnerIds(loaded, originals, leavesIn, [byId, byPaths]) ??
    align(loaded, originals, [byId])
  );
}
