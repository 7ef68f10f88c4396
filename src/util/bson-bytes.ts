/** Walks the elements of a BSON document in place: a type byte, a name that ends in 0, a value. */

export const BSON_TYPE = {
  double: 1,
  string: 2,
  object: 3,
  array: 4,
  binary: 5,
  objectId: 7,
  boolean: 8,
  date: 9,
  null: 10,
  regex: 11,
  dbPointer: 12,
  code: 13,
  symbol: 14,
  codeWithScope: 15,
  int32: 16,
  timestamp: 17,
  int64: 18,
  decimal: 19,
} as const;

export const int32At = (bytes: Uint8Array, at: number) =>
  (bytes[at] as number) |
  ((bytes[at + 1] as number) << 8) |
  ((bytes[at + 2] as number) << 16) |
  ((bytes[at + 3] as number) << 24);

/** The offset past the 0 that ends the name at `at`. */
export function endOfName(bytes: Uint8Array, at: number): number {
  while (bytes[at++]);
  return at;
}

/** The offset past the value at `at`. */
export function endOfValue(bytes: Uint8Array, type: number, at: number): number {
  switch (type) {
    case BSON_TYPE.boolean:
      return at + 1;
    case BSON_TYPE.int32:
      return at + 4;
    case BSON_TYPE.double:
    case BSON_TYPE.date:
    case BSON_TYPE.timestamp:
    case BSON_TYPE.int64:
      return at + 8;
    case BSON_TYPE.objectId:
      return at + 12;
    case BSON_TYPE.decimal:
      return at + 16;
    case BSON_TYPE.object:
    case BSON_TYPE.array:
    case BSON_TYPE.codeWithScope:
      return at + int32At(bytes, at);
    case BSON_TYPE.string:
    case BSON_TYPE.code:
    case BSON_TYPE.symbol:
      return at + 4 + int32At(bytes, at);
    case BSON_TYPE.binary:
      return at + 5 + int32At(bytes, at);
    case BSON_TYPE.dbPointer:
      return at + 16 + int32At(bytes, at);
    case BSON_TYPE.regex:
      return endOfName(bytes, endOfName(bytes, at));
    default:
      return at;
  }
}

export const endOfElement = (bytes: Uint8Array, at: number) =>
  endOfValue(bytes, bytes[at] as number, endOfName(bytes, at + 1));

/** Whether the element at `at` has this name. */
export function hasName(bytes: Uint8Array, at: number, name: Uint8Array): boolean {
  const { length } = name;
  for (let n = 0; n < length; n++) if (bytes[at + 1 + n] !== name[n]) return false;
  return bytes[at + 1 + length] === 0;
}

/** The offset of an element of the document at `start`, or -1. */
export function findElement(bytes: Uint8Array, start: number, name: Uint8Array): number {
  for (let at = start + 4; bytes[at]; at = endOfElement(bytes, at)) {
    if (hasName(bytes, at, name)) return at;
  }
  return -1;
}
