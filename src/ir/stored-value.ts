import type { mongo } from 'mongoose';
import { BSON_TYPE, endOfName, endOfValue } from '../util/bson-bytes';

type Bson = typeof mongo.BSON;

const [ROOM_FOR_SIZE, END] = [Buffer.alloc(4), Buffer.alloc(1)];

/** The bytes of a document with these elements. */
export function documentOf(elements: readonly Uint8Array[]): Buffer {
  const bytes = Buffer.concat([ROOM_FOR_SIZE, ...elements, END]);
  bytes.writeInt32LE(bytes.length);
  return bytes;
}

/** A value as the server holds it. A usual decoding would lose the types of numbers and the order of keys. */
export class StoredValue {
  private listed: Map<string, StoredValue> | undefined;

  /** `start` is the offset of the value, and `head` that of its element. */
  constructor(
    private readonly bytes: Buffer,
    private readonly bson: Bson,
    private readonly type: number = BSON_TYPE.object,
    private readonly start = 0,
    private readonly head = 0,
  ) {}

  get isArray(): boolean {
    return this.type === BSON_TYPE.array;
  }

  get isObject(): boolean {
    return this.type === BSON_TYPE.object;
  }

  /** Its type, name and value. */
  get element(): Buffer {
    return this.bytes.subarray(this.head, this.end);
  }

  get size(): number {
    return this.end - this.start;
  }

  /** In their stored order. An array's are named by position. */
  get children(): ReadonlyMap<string, StoredValue> {
    if (this.listed) return this.listed;
    const { bytes, bson, isArray } = this;
    const children = (this.listed = new Map<string, StoredValue>());
    if (!isArray && !this.isObject) return children;
    for (let head = this.start + 4; bytes[head];) {
      const start = endOfName(bytes, head + 1);
      const child = new StoredValue(bytes, bson, bytes[head], start, head);
      const name = isArray ? String(children.size) : bytes.toString('utf8', head + 1, start - 1);
      children.set(name, child);
      head = child.end;
    }
    return children;
  }

  /** As the driver gives it. */
  get usual(): unknown {
    return this.decode({});
  }

  /** A value that the driver writes back as these same bytes, if `isRewritable`. Objects are Maps. */
  get exact(): unknown {
    if (this.isArray) return [...this.children.values()].map((child) => child.exact);
    if (this.isObject) return new Map([...this.children].map(([key, { exact }]) => [key, exact]));
    return this.decode({ promoteValues: false, bsonRegExp: true });
  }

  /** False for what JavaScript cannot hold, such as a date out of its range. */
  get isRewritable(): boolean {
    try {
      return this.alone().equals(this.bson.serialize({ v: this.exact }));
    } catch {
      return false;
    }
  }

  private get end(): number {
    return endOfValue(this.bytes, this.type, this.start);
  }

  /** The document `{ v: value }`. */
  private alone(): Buffer {
    return documentOf([Buffer.of(this.type, 0x76, 0), this.bytes.subarray(this.start, this.end)]);
  }

  private decode(options: object): unknown {
    return this.bson.deserialize(this.alone(), { ...options, validation: { utf8: false } }).v;
  }
}
