import type { Mongoose } from 'mongoose';
import { refuse } from '../errors';
import { bsonTypeOf, isArray, isDate } from '../objects';
import type { SortKey } from '../operators/filter';
import type { View } from '../policy/view';
import { isMultiValued } from '../schema/catalog';
import type { Kind } from '../schema/field';

/** A place in a sorted list, and which way to go from it. */
export interface Cursor {
  /** A document's stored value for each key, `_id` last. */
  values: unknown[];
  /** The direction of the last key, which the server may have chosen to suit an index. */
  tieDirection: 1 | -1;
  backwards: boolean;
  /** Whether that document itself belongs to the page. */
  inclusive: boolean;
  /** How many documents came before the place when the cursor was made. */
  offset: number;
}

const isNumeric = (value: unknown) =>
  typeof value === 'number' || ['Long', 'Decimal128'].includes(bsonTypeOf(value) ?? '');
const isBinary = (value: unknown) => bsonTypeOf(value) === 'Binary';

/** The kinds whose values have one order, and how such a value looks. */
const STORED: Partial<Record<Kind, (value: unknown) => boolean>> = {
  string: (value) => typeof value === 'string',
  boolean: (value) => typeof value === 'boolean',
  date: (value) => isDate(value) && !Number.isNaN(value.getTime()),
  objectId: (value) => bsonTypeOf(value) === 'ObjectId',
  number: isNumeric,
  int32: isNumeric,
  bigint: isNumeric,
  decimal: isNumeric,
  uuid: isBinary,
  binary: isBinary,
};

/** The sort up to `_id`, if a cursor can be right for it and would show no hidden value. */
export function cursorKeysOf(sort: readonly SortKey[], view: View): SortKey[] | undefined {
  const id = view.locate('_id');
  if (!id) return undefined;
  const end = sort.findIndex(({ at }) => at.path === '_id');
  const keys: SortKey[] = end < 0 ? [...sort, { at: id, direction: 1 }] : sort.slice(0, end + 1);
  const serves = ({ at }: SortKey) =>
    STORED[at.field.kind] && !isMultiValued(at) && !at.positional && view.locate(at.path);
  return keys.every(serves) ? keys : undefined;
}

const fits = (values: unknown[], keys: readonly SortKey[]) =>
  values.length === keys.length &&
  keys.every(({ at }, index) => {
    // A stored object may claim any `_bsontype`.
    const value = values[index];
    return (
      value === null ||
      (STORED[at.field.kind]?.(value) && !Object.hasOwn(Object(value) as object, '_bsontype'))
    );
  });

/*
 * Version 1, in base64url: a version byte, a 32-bit FNV-1a checksum, then a BSON document
 * { v: values, f: flags, o: offset }. The checksum also covers the sort that the cursor is for.
 * It detects damage. It is no signature, so the contents are checked like any other input.
 */
const VERSION = 1;
const HEADER = 5;
const [TIES_DESCEND, BACKWARDS, INCLUSIVE] = [1, 2, 4];

function checksum(payload: Uint8Array, keys: readonly SortKey[]): number {
  const sort = keys.map(({ at, direction }) => `${at.path}:${direction}`).join();
  let hash = 0x811c9dc5;
  for (const bytes of [Buffer.from(sort), payload]) {
    for (const byte of bytes) hash = Math.imul(hash ^ byte, 0x01000193);
  }
  return hash >>> 0;
}

/** Null if a stored value is not of its path's type, since no comparison would find its place. */
export function encodeCursor(
  cursor: Cursor,
  keys: readonly SortKey[],
  mongoose: Mongoose,
): string | null {
  if (!fits(cursor.values, keys)) return null;
  const flags =
    (cursor.tieDirection < 0 ? TIES_DESCEND : 0) |
    (cursor.backwards ? BACKWARDS : 0) |
    (cursor.inclusive ? INCLUSIVE : 0);
  const payload = mongoose.mongo.BSON.serialize({ v: cursor.values, f: flags, o: cursor.offset });
  const header = Buffer.alloc(HEADER, VERSION);
  header.writeUInt32BE(checksum(payload, keys), 1);
  return Buffer.concat([header, payload]).toString('base64url');
}

function readPayload(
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
  const { v: values, f: flags, o: offset } = readPayload(text, keys, mongoose);
  const isOffset =
    typeof offset === 'number' && Number.isInteger(offset) && offset >= 0 && offset <= 1e15;
  if (!isArray(values) || !fits(values, keys) || typeof flags !== 'number' || !isOffset) {
    refuse(
      'invalid_cursor',
      'expected the next or previous of a page with this same sort, unchanged',
    );
  }
  return {
    values,
    tieDirection: flags & TIES_DESCEND ? -1 : 1,
    backwards: Boolean(flags & BACKWARDS),
    inclusive: Boolean(flags & INCLUSIVE),
    offset,
  };
}
