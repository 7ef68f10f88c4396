import type { Mongoose } from 'mongoose';
import { BSON_TYPE, endOfElement, endOfName, findElement } from '../util/bson-bytes';
import { Memo } from '../util/memo';
import type { PlainObject } from '../util/objects';
import { COMPUTED } from './filter';

const nameBytes = new Memo<object, Buffer>();

const bytesOfName = (name: string) => nameBytes.get(RawRow, name, () => Buffer.from(name));

/** A stored document that is still BSON. It is decoded only as far as something asks. */
export class RawRow {
  constructor(
    readonly bytes: Buffer,
    private readonly deserialize: (bytes: Buffer) => PlainObject,
  ) {}

  decode(): PlainObject {
    return this.deserialize(this.bytes);
  }

  /** Only a decoded binary value can change the bytes, so they are copied no sooner. */
  copy(): RawRow {
    return new RawRow(this.bytes, (bytes) => this.deserialize(Buffer.from(bytes)));
  }

  /** The bytes of a top-level element, as text to compare; empty if there is none. */
  fingerprint(name: Buffer): string {
    const at = findElement(this.bytes, 0, name);
    return at < 0 ? '' : this.bytes.toString('latin1', at, endOfElement(this.bytes, at));
  }

  /** A document of just some top-level elements. */
  pick(...names: string[]): PlainObject {
    const source = this.bytes;
    const spans: number[] = [];
    let size = 5;
    for (const name of names) {
      const at = findElement(source, 0, bytesOfName(name));
      if (at < 0) continue;
      const end = endOfElement(source, at);
      spans.push(at, end);
      size += end - at;
    }
    const bytes = Buffer.allocUnsafe(size);
    let length = bytes.writeInt32LE(size);
    for (let span = 0; span < spans.length; span += 2)
      length += source.copy(bytes, length, spans[span], spans[span + 1]);
    bytes[length] = 0;
    return this.deserialize(bytes);
  }
}

/** A document as the server gave it. */
export type Row = PlainObject | RawRow;

/** The stored document, without what a pipeline worked out for it. */
export function decodeRow(row: Row): PlainObject {
  const document = row instanceof RawRow ? row.decode() : row;
  if (COMPUTED in document) Reflect.deleteProperty(document, COMPUTED);
  return document;
}

/** A document that has at least the row's values for some top-level names. */
export const pickFromRow = (row: Row, ...names: string[]) =>
  row instanceof RawRow ? row.pick(...names) : row;

/** Visits the ObjectIds under some keys, by their bytes. False if anything else but null is there. */
function visitIds(
  bytes: Buffer,
  at: number,
  keys: Buffer[],
  depth: number,
  visit: (id: string) => void,
): boolean {
  const type = bytes[at];
  const start = endOfName(bytes, at + 1);
  const key = keys[depth];
  if (type === BSON_TYPE.array) {
    for (let item = start + 4; bytes[item]; item = endOfElement(bytes, item))
      if (!visitIds(bytes, item, keys, depth, visit)) return false;
    return true;
  }
  if (key) {
    const child = type === BSON_TYPE.object ? findElement(bytes, start, key) : -1;
    return child < 0 || visitIds(bytes, child, keys, depth + 1, visit);
  }
  if (type === BSON_TYPE.objectId) visit(bytes.toString('latin1', start, start + 12));
  return type === BSON_TYPE.objectId || type === BSON_TYPE.null;
}

/** Visits each ObjectId at a path of a row, as `idKeyOf` gives it. False if the path holds another type. */
export function forEachIdAt(
  row: Row,
  keys: Buffer[],
  { mongo }: Mongoose,
  visit: (id: string) => void,
): boolean {
  const bytes = row instanceof RawRow ? row.bytes : Buffer.from(mongo.BSON.serialize(row));
  const at = findElement(bytes, 0, keys[0] as Buffer);
  return at < 0 || visitIds(bytes, at, keys, 1, visit);
}

const ID = Buffer.from('_id');

/** The bytes of an ObjectId, as Latin-1. */
export const idKeyOf = (id: unknown) => Buffer.from(String(id), 'hex').toString('latin1');

export function idKeyOfRow(row: Row): string {
  if (!(row instanceof RawRow)) return idKeyOf(row._id);
  const at = findElement(row.bytes, 0, ID);
  const start = at + ID.length + 2;
  return row.bytes[at] === BSON_TYPE.objectId
    ? row.bytes.toString('latin1', start, start + 12)
    : '';
}

/** The distinct ObjectIds at a path of some rows. Undefined if it holds a value of another type. */
export function objectIdsAt(rows: Row[], path: readonly string[], mongoose: Mongoose) {
  const keys = path.map((key) => Buffer.from(key));
  const ids = new Set<string>();
  const add = (id: string) => void ids.add(id);
  if (!rows.every((row) => forEachIdAt(row, keys, mongoose, add))) return undefined;
  return Array.from(ids, (id) => new mongoose.Types.ObjectId(Buffer.from(id, 'latin1')));
}
