import type { Mongoose } from 'mongoose';
import { refuse } from '../errors';
import { isComparable } from '../util/bson-order';
import { isArray } from '../util/objects';
import type { SortKey } from './filter';

/** A place in a sorted list, and which way to go from it. */
export interface Cursor {
  /** A document's stored value for each key, `_id` last. Left out if it cannot hold them. */
  values?: unknown[] | undefined;
  /** In their place, the `_id` to look them up by. With neither, the offset is the place. */
  id?: unknown;
  /** The direction of the last key, which the server may have chosen to suit an index. */
  tieDirection: 1 | -1;
  backwards: boolean;
  /** Whether that document itself belongs to the page. */
  inclusive: boolean;
  /** How many documents came before the place when the cursor was made. */
  offset: number;
}

const areComparable = (values: unknown, length: number): values is unknown[] =>
  isArray(values) && values.length === length && values.every(isComparable);

/** The place that a payload names, if it is well formed. */
function positionIn({ v, r }: Record<string, unknown>, keys: readonly SortKey[]) {
  if (v !== undefined) return areComparable(v, keys.length) ? { values: v } : undefined;
  return areComparable(r, 0) || areComparable(r, 1) ? { id: r[0] } : undefined;
}

/*
 * Version 1, in base64url: a version byte, a 32-bit FNV-1a checksum, then a BSON document
 * { v: values, f: flags, o: offset }. The checksum also covers the sort that the cursor is for.
 * A cursor without values has `r: [_id]` or `r: []` in place of `v`.
 * The checksum detects damage. It is no signature, so the contents are checked like any input.
 */
const VERSION = 1;
const HEADER = 5;
const [TIES_DESCEND, BACKWARDS, INCLUSIVE] = [1, 2, 4];

function fnv1a(bytes: Uint8Array, hash: number): number {
  for (let at = 0; at < bytes.length; at++)
    hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  return hash;
}

function checksum(payload: Uint8Array, keys: readonly SortKey[]): number {
  let sort = '';
  for (const { at, direction, computed } of keys)
    sort += `${sort && ','}${computed?.of.name ?? at.path}:${direction}`;
  return fnv1a(payload, fnv1a(Buffer.from(sort), 0x811c9dc5)) >>> 0;
}

export function encodeCursor(cursor: Cursor, keys: readonly SortKey[], mongoose: Mongoose): string {
  const { values, id } = cursor;
  const flags =
    (cursor.tieDirection < 0 ? TIES_DESCEND : 0) |
    (cursor.backwards ? BACKWARDS : 0) |
    (cursor.inclusive ? INCLUSIVE : 0);
  const { offset: o } = cursor;
  const payload = mongoose.mongo.BSON.serialize(
    values ? { v: values, f: flags, o } : { r: id === undefined ? [] : [id], f: flags, o },
  );
  const bytes = Buffer.allocUnsafe(HEADER + payload.length);
  bytes[0] = VERSION;
  bytes.writeUInt32BE(checksum(payload, keys), 1);
  bytes.set(payload, HEADER);
  return bytes.toString('base64url');
}

function decodePayload(
  text: string,
  keys: readonly SortKey[],
  mongoose: Mongoose,
): Record<string, unknown> {
  const bytes = Buffer.from(text, 'base64url');
  const payload = bytes.subarray(HEADER);
  const isWhole =
    payload.length > 0 && bytes[0] === VERSION && bytes.toString('base64url') === text;
  if (!isWhole || bytes.readUInt32BE(1) !== checksum(payload, keys)) return {};
  try {
    return mongoose.mongo.BSON.deserialize(payload);
  } catch {
    return {};
  }
}

export function decodeCursor(
  text: string,
  keys: readonly SortKey[] | undefined,
  mongoose: Mongoose,
): Cursor {
  if (!keys) refuse('invalid_cursor', 'expected a page number, since this order has no cursors');
  const payload = decodePayload(text, keys, mongoose);
  const { f: flags, o: offset } = payload;
  const place = positionIn(payload, keys);
  const isOffset =
    typeof offset === 'number' && Number.isInteger(offset) && offset >= 0 && offset <= 1e15;
  if (!place || typeof flags !== 'number' || !isOffset) {
    refuse(
      'invalid_cursor',
      'expected the next or previous of a page with this same sort, unchanged',
    );
  }
  return {
    ...place,
    tieDirection: flags & TIES_DESCEND ? -1 : 1,
    backwards: Boolean(flags & BACKWARDS),
    inclusive: Boolean(flags & INCLUSIVE),
    offset,
  };
}
