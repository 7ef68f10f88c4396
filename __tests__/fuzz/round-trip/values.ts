import mongoose from 'mongoose';
import { objectId } from '../../support/database';

const { Binary, Decimal128, Double, Int32, Long, UUID } = mongoose.mongo.BSON;
const { Types } = mongoose.Schema;

const uuid = (digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`;
const NUMBERS = [new Int32(3), new Double(4), new Double(2.5), Long.fromNumber(6)];

/** For each type: what may be `stored`, what an `old` record may hold instead, and a new value as `sent` and `saved`. */
export const SCALARS = {
  String: {
    type: String,
    stored: ['a.png', '', ' Mixed Case ', '12'],
    old: [new Int32(12), true, objectId(9), { was: 'object' }],
    sent: 'edited',
    saved: 'edited',
  },
  Number: {
    type: Number,
    stored: [...NUMBERS, new Double(-0), new Double(NaN), Long.fromString('9007199254740993')],
    old: ['7', 'many', Decimal128.fromString('1.50'), true],
    sent: 41.5,
    saved: new Double(41.5),
  },
  Boolean: { type: Boolean, stored: [false], old: ['no', new Int32(0)], sent: true, saved: true },
  Date: {
    type: Date,
    stored: [new Date(0), new Date('2020-02-03T04:05:06.789Z')],
    old: ['2020-02-03', 'soon', new Double(1e12)],
    sent: '2031-01-01T00:00:00.000Z',
    saved: new Date('2031-01-01'),
  },
  ObjectId: {
    type: Types.ObjectId,
    stored: [objectId(7), objectId(8)],
    old: [String(objectId(7)), 'none'],
    sent: String(objectId(41)),
    saved: objectId(41),
  },
  Decimal128: {
    type: Types.Decimal128,
    stored: ['1.50', '99999999999999.99', '1E+3'].map((text) => Decimal128.fromString(text)),
    old: [new Double(1.5), '2.50'],
    sent: '41.10',
    saved: Decimal128.fromString('41.10'),
  },
  BigInt: {
    type: BigInt,
    stored: [Long.fromNumber(5), Long.fromString('9007199254740993')],
    old: [new Int32(5), '5'],
    sent: '9007199254740995',
    saved: Long.fromString('9007199254740995'),
  },
  Buffer: {
    type: Buffer,
    stored: [new Binary(Buffer.from('ab')), new Binary(Buffer.from('cd'), 128)],
    old: ['text'],
    sent: Buffer.from('edited').toString('base64'),
    saved: new Binary(Buffer.from('edited')),
  },
  UUID: {
    type: Types.UUID,
    stored: [new UUID(uuid('1')), new UUID(uuid('2'))],
    old: [uuid('3')],
    sent: uuid('4'),
    saved: new UUID(uuid('4')),
  },
  Double: {
    type: Types.Double,
    stored: NUMBERS,
    old: ['7'],
    sent: 41,
    saved: new Double(41),
  },
  Int32: { type: Types.Int32, stored: NUMBERS, old: ['7'], sent: 41, saved: new Int32(41) },
};

/** Values that JSON cannot tell from text or from each other. */
const LOOSE = [
  ...NUMBERS,
  'text',
  '',
  null,
  true,
  new Date(86_400_000),
  objectId(5),
  Decimal128.fromString('1.50'),
  new Binary(Buffer.from('ab')),
  Long.fromString('9007199254740993'),
];

export function mixedValue(random, depth = 0) {
  const inner = () => mixedValue(random, depth + 1);
  if (depth > 2 || random.chance(depth * 0.3)) return random.pick(LOOSE);
  return random.chance(0.4)
    ? random.several(0, 3, inner)
    : Object.fromEntries(random.several(0, 3, (at) => ['zyx'[at], inner()]));
}

/** The records that references name. The caller's scope leaves out the last. */
export const PARTNERS = [101, 102, 103, 104].map((n) => ({
  _id: objectId(n),
  name: `partner ${n}`,
  isOpen: n !== 104,
}));

/** No old record names this one, so that it is always a new value. */
export const NEW_PARTNER = objectId(103);

/** Two that are shown, one out of scope, and one that is gone. */
export const REFERENCES = [101, 102, 104, 105].map(objectId);
