import { endOfElement, findElement } from '../util/bson-bytes';
import type { PlainObject } from '../util/objects';
import { COMPUTED } from './filter';

/** A stored document that is still BSON. It is decoded only as far as something asks. */
export class RawRow {
  constructor(
    readonly bytes: Buffer,
    private readonly deserialize: (bytes: Buffer) => PlainObject,
  ) {}

  decode(): PlainObject {
    return this.deserialize(this.bytes);
  }

  /** The bytes of a top-level element, as text to compare; empty if there is none. */
  fingerprint(name: Buffer): string {
    const at = findElement(this.bytes, 0, name);
    return at < 0 ? '' : this.bytes.toString('latin1', at, endOfElement(this.bytes, at));
  }

  /** A document of just one top-level element. */
  pick(name: string): PlainObject {
    const at = findElement(this.bytes, 0, Buffer.from(name));
    if (at < 0) return {};
    const end = endOfElement(this.bytes, at);
    const bytes = Buffer.allocUnsafe(end - at + 5);
    bytes.writeInt32LE(bytes.length);
    this.bytes.copy(bytes, 4, at, end);
    bytes[bytes.length - 1] = 0;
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

/** A document that has at least the row's value for one top-level name. */
export const pickFromRow = (row: Row, name: string) =>
  row instanceof RawRow ? row.pick(name) : row;
