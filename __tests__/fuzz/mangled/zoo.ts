import mongoose from 'mongoose';
import { objectId } from '../../support/database';

const { Schema } = mongoose;
const { Types } = Schema;
const hidden = { type: String, select: false };
const toKeeper = { type: Types.ObjectId, ref: 'Keeper' };

export const UUID = '3b241101-e2bb-4255-8caf-4136c566a962';
export const KEEPER = objectId(1);

function beastSchema() {
  const branch = new Schema({ leaf: Number }, { _id: false });
  branch.add({ twig: branch });
  const schema = new Schema({
    name: { type: String, alias: 'title' },
    email: { type: String, lowercase: true, trim: true, default: 'Nobody' },
    status: { type: String, enum: ['active', 'inactive', 'escaped'] },
    age: { type: Number, index: true, default: 30 },
    legs: Types.Int32,
    weight: Types.Double,
    steps: BigInt,
    bounty: Types.Decimal128,
    tame: Boolean,
    born: Date,
    chip: Types.UUID,
    photo: Buffer,
    code: { type: Types.Union, of: [Number, String] },
    tags: [String],
    scores: [Number],
    seen: [Date],
    grid: [[Number]],
    foods: [{ name: String, calories: Number, sides: [String], cook: toKeeper, recipe: hidden }],
    lair: { city: String, depth: Number, key: hidden },
    tree: branch,
    counts: { type: Map, of: Number },
    rooms: { type: Map, of: new Schema({ area: Number, uses: [String], lock: String }) },
    data: Types.Mixed,
    notes: [Types.Mixed],
    latlon: { type: [Number], index: '2d' },
    spot: { type: { type: String }, coordinates: [Number] },
    keeper: toKeeper,
    friends: [toKeeper],
    secret: hidden,
  });
  return schema.index({ spot: '2dsphere' }).index({ name: 'text' });
}

const beast = (n) => ({
  _id: objectId(100 + n),
  name: ['Gloop', 'Baron Mildew', '=1+1', 'Grün, "the" 🐉'][n],
  email: `beast${n}@example.com`,
  status: n % 2 ? 'active' : 'escaped',
  age: 30 + (n % 2),
  legs: n,
  weight: n + 0.5,
  steps: 2n ** 62n + BigInt(n),
  bounty: `${n}.25`,
  tame: n > 1,
  born: new Date(Date.UTC(2020, n, 1)),
  chip: UUID,
  photo: Buffer.from([n]),
  code: n % 2 ? n : 'x',
  tags: ['winged', 'shy'].slice(n % 2),
  scores: [n, 10],
  seen: [new Date(0), new Date(n * 1e12)],
  grid: [[1, 2], [n]],
  foods: [{ name: 'kale', calories: n, sides: ['salt'], cook: KEEPER }, { name: 'beets' }],
  lair: { city: 'Oslo', depth: n, key: 'k' },
  tree: { leaf: 1, twig: { leaf: n } },
  counts: { a: n },
  rooms: { hall: { area: n, uses: ['sleep'] } },
  data: [{ a: 1, b: { c: 'x' } }, { a: [1, 'two'], b: [{ c: true }] }, 'text', [1, [2]]][n],
  notes: [n, { a: 'x' }],
  latlon: [59 + n, 10],
  spot: { type: 'Point', coordinates: [10, 59 + n] },
  keeper: KEEPER,
  friends: [KEEPER, objectId(2)],
  secret: 's',
});

/** A few documents, in a schema with every kind of path. */
export function useZoo({ connection, model }) {
  const keeper = new Schema({ name: String, age: Number, mentor: toKeeper, phone: hidden });
  keeper.virtual('beasts', { ref: () => Beast, localField: '_id', foreignField: 'keeper' });
  const Keeper = connection.model('Keeper', keeper);
  beforeAll(() =>
    Keeper.insertMany([
      { _id: KEEPER, name: 'Ann', age: 40, mentor: objectId(2) },
      { _id: objectId(2), name: 'Bo' },
    ]),
  );
  const bare = { latlon: [0, 0], spot: { type: 'Point', coordinates: [0, 0] } };
  const Beast = model(
    beastSchema(),
    { a: beast(0), b: beast(1), c: beast(2), d: beast(3), bare },
    {
      hidden: ['rooms.$*.lock'],
      populate: ['keeper.mentor', 'keeper.beasts', 'friends', 'foods.cook'],
      facets: [
        'status',
        'tags',
        'born',
        'lair',
        'data',
        'counts',
        'foods',
        'grid',
        'bounty',
        'keeper.name',
      ],
      search: ['name', 'tags', 'keeper.name'],
      summary: true,
    },
  );
  return Beast;
}

/** Options under which every URL of the corpus is valid. */
export const LENIENT = { regex: true };

export const OPTION_SETS = [
  {},
  LENIENT,
  { regex: true, search: 'text' },
  { regex: true, matchDefaults: true, ignoreAccents: true },
  { regex: true, timeZone: 'Australia/Lord_Howe', match: 'starts', count: 2 },
  { strict: true, search: 'text', sort: '-born', scope: { age: { $ne: 31 } }, lean: true },
  {
    hidden: ['data.b', 'counts.b'],
    collation: { locale: 'en', strength: 2 },
    match: 'exact',
    ignore: ['api_key'],
    params: { since: { path: 'born', operator: 'gte' } },
  },
];
