/** Sizes in bytes of BSON, without the paths that are not shown. */
import { PathSet } from './path-set';
import { BSON_TYPE, endOfElement, endOfName, int32At } from '../util/bson-bytes';
import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { RawRow, type Row } from './row';

/** The length that starts an object or a string, and the 0 that ends it. */
const FRAME = 5;
/** An element's type, and the 0 that ends its name. */
const ELEMENT = 2;
const POSITION = 2;
const SCALAR = 8;

function sizeOfBson(bytes: Buffer, start: number, unshown: PathSet, isList: boolean): number {
  if (unshown.isEmpty) return int32At(bytes, start);
  let size = FRAME;
  for (let at = start + 4, end; bytes[at]; at = end) {
    end = endOfElement(bytes, at);
    const value = endOfName(bytes, at + 1);
    const below = isList ? unshown : unshown.child(bytes.toString('utf8', at + 1, value - 1));
    if (below.isWhole) continue;
    const holdsList = bytes[at] === BSON_TYPE.array;
    size +=
      holdsList || bytes[at] === BSON_TYPE.object
        ? value - at + sizeOfBson(bytes, value, below, holdsList)
        : end - at;
  }
  return size;
}

/** The size of a value with no children. Numbers, dates and ids all count alike. */
export function sizeOfScalar(value: unknown): number {
  if (typeof value === 'string') return FRAME + Buffer.byteLength(value);
  if (typeof value !== 'object' || value === null) return SCALAR;
  if (ArrayBuffer.isView(value)) return FRAME + value.byteLength;
  const { _bsontype, position } = value as PlainObject;
  return _bsontype === 'Binary' ? FRAME + Number(position) : SCALAR;
}

export const sizeOfMember = (key: string, size: number) => ELEMENT + key.length + size;

export function sizeOfList(items: unknown[], sizeOf: (item: unknown) => number): number {
  let size = FRAME;
  for (const item of items) size += ELEMENT + POSITION + sizeOf(item);
  return size;
}

function sizeOfValue(value: unknown, unshown: PathSet): number {
  if (typeof value !== 'object') return sizeOfScalar(value);
  if (isArray(value)) return sizeOfList(value, (item) => sizeOfValue(item, unshown));
  if (!isPlainObject(value)) return sizeOfScalar(value);
  let size = FRAME;
  for (const key in value) {
    const below = unshown.child(key);
    if (below.isEmpty || !below.isWhole) size += sizeOfMember(key, sizeOfValue(value[key], below));
  }
  return size;
}

export const sizeOfRow = (row: Row, unshown = PathSet.EMPTY) =>
  row instanceof RawRow ? sizeOfBson(row.bytes, 0, unshown, false) : sizeOfValue(row, unshown);

export function sizeOfRows(rows: readonly Row[], unshown?: PathSet): number {
  let size = 0;
  for (const row of rows)
    size += row instanceof RawRow && !unshown ? row.bytes.length : sizeOfRow(row, unshown);
  return size;
}
