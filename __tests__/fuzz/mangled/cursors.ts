import mongoose from 'mongoose';
import { KEEPER, UUID } from './zoo';

const { BSON } = mongoose.mongo;
const HEADER = 5;

export const SORTS = [
  ...['_id', '-_id', 'name', '-age', 'legs', 'weight', '-steps', 'bounty', 'tame', '-born'],
  ...['chip', 'photo', 'keeper', 'counts.a', 'status,-age', '-lair.city,born,bounty'],
];

const ODD_VALUES = [
  ...[null, true, '', '\0', '$name', '\ud800', 'x'.repeat(9000), 0, -0, 1.5, -1, 7, 1e15, 1e308],
  ...[NaN, Infinity, -Infinity, 2n ** 63n - 1n, -(2n ** 63n), [], [1], {}, /a/, KEEPER],
  ...[{ $gt: '' }, { $ref: 'a', $id: 1 }, JSON.parse('{"__proto__":{"polluted":1}}')],
  ...['Long', 'ObjectId', 'Binary'].map((type) => new Map([['_bsontype', type]])),
  ...[0, 8.64e15, -8.64e15].map((time) => new Date(time)),
  ...['NaN', '-Infinity', '1E+6144', '-0'].map((text) => BSON.Decimal128.fromString(text)),
  ...[0, 2, 3, 4, 5, 6, 7, 8, 128].map((type) => new BSON.Binary(Buffer.from('abc'), type)),
  ...[new BSON.Binary(), new BSON.UUID(UUID), new BSON.MinKey(), new BSON.MaxKey()],
  ...[new BSON.Code('1'), new BSON.BSONSymbol('a'), new BSON.Timestamp({ t: 1, i: 1 })],
];

/** A cursor with a right checksum, which anyone can make, since it is no signature. */
export function sealed(payload, sort) {
  const keys = sort.split(',');
  if (!sort.endsWith('_id')) keys.push('_id');
  const order = keys.map((key) => (key[0] === '-' ? `${key.slice(1)}:-1` : `${key}:1`)).join();
  const hash = Buffer.concat([Buffer.from(order), payload]).reduce(
    (sum, byte) => Math.imul(sum ^ byte, 0x01000193),
    0x811c9dc5,
  );
  const header = Buffer.alloc(HEADER, 1);
  header.writeInt32BE(hash, 1);
  return Buffer.concat([header, payload]).toString('base64url');
}

export const payloadOf = (cursor) => Buffer.from(cursor, 'base64url').subarray(HEADER);

function damaged(bytes, { below, pick, oneIn }) {
  if (oneIn(8)) return bytes.subarray(0, below(bytes.length));
  const copy = Buffer.from(bytes);
  // Small bytes are BSON's types and lengths.
  copy[below(copy.length)] = pick([below(20), below(256), 0x7f, 0xff]);
  return copy;
}

function withOddContents(payload, { below, pick, oneIn }) {
  const contents = BSON.deserialize(payload);
  const values = contents.v ?? contents.r;
  if (oneIn(4)) contents[pick(['v', 'r', 'f', 'o', 'extra'])] = pick(ODD_VALUES);
  else values[oneIn(2) ? 0 : below(values.length + 1)] = pick(ODD_VALUES);
  if (oneIn(2)) contents.f = below(8);
  return BSON.serialize(contents);
}

export function mangledCursor(cursor, sort, dice) {
  if (dice.oneIn(5)) return damaged(Buffer.from(cursor, 'base64url'), dice).toString('base64url');
  const mangle = dice.oneIn(3) ? damaged : withOddContents;
  return sealed(mangle(payloadOf(cursor), dice), sort);
}
