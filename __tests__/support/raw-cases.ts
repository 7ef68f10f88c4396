// Generated schemas and documents, on and off the schema, for comparing the three serializers.
import mongoose from 'mongoose';
import { PlainDocument } from '../../src/serialize/plain/document';
import { RawWriter } from '../../src/serialize/raw/writer';
import { objectId } from './database';
import { dice } from './dice';
import { direct } from './http';

const { Schema } = mongoose;
const {
  Binary,
  BSONRegExp,
  BSONSymbol,
  Code,
  Decimal128,
  Double,
  Int32,
  Long,
  MaxKey,
  MinKey,
  Timestamp,
} = mongoose.mongo;

const TEXTS = [
  '',
  'plain',
  '"\\\n\t\u0001\u007f\u2028',
  'é😀中',
  '=1+1',
  '-5',
  'a,b;=c',
  '\ufeffx',
  '12',
  'true',
  '\0',
];
const NUMBERS = [
  0,
  -0,
  7,
  -12,
  0.1,
  -1.5e-7,
  1e21,
  5e-324,
  1.7976931348623157e308,
  2 ** 31,
  2 ** 53,
];
const INSTANTS = [
  0, -1, 951782400000, 1709251199999, -30610224000000, -30610224000001, 253402300799999,
  253402300800000, 8.64e15,
];

const VALUES = {
  String: (d) => d.pick(TEXTS),
  Number: (d) =>
    d.pick([d.pick(NUMBERS), d.int(1000), new Double(3), Long.fromNumber(-d.int(2 ** 40))]),
  Boolean: (d) => d.chance(0.5),
  Date: (d) => new Date(d.chance(0.2) ? d.pick(INSTANTS) : d.int(4e12) - 1e12),
  ObjectId: (d) => objectId(d.int(5)),
  Decimal128: (d) => Decimal128.fromString(d.pick(['1.50', '-2', '1E+40', 'NaN', '0'])),
  BigInt: (d) => Long.fromString(d.pick(['5', '-7', '9007199254740993'])),
  UUID: (d) => new Binary(Buffer.alloc(16, d.int(256)), 4),
  Buffer: () => Buffer.from('hi'),
};

const DEFAULTS = { String: 'usual', Number: 0, Boolean: false, Date: null };

const ODDITIES = [
  null,
  null,
  {},
  [],
  [[]],
  [null],
  { a: {} },
  [{}],
  NaN,
  Infinity,
  new Int32(1),
  Long.MAX_VALUE,
  new MinKey(),
  new MaxKey(),
  new Timestamp({ t: 1, i: 2 }),
  new Code('x'),
  new Code('x', { a: 1 }),
  new BSONSymbol('s'),
  new BSONRegExp('a', 'i'),
  new Binary(Buffer.from('x'), 128),
  { type: 'Buffer', data: [1] },
  { b: 1, 7: 2 },
  { constructor: 1, z: 1 },
  { toJSON: 1 },
  { 'a"b': 1, é: 2 },
  { valueOf: 3 },
  { id: 1 },
];

function anything(d, depth = 0) {
  if (depth < 2 && d.chance(0.2)) return d.times(2, () => anything(d, depth + 1));
  if (depth < 2 && d.chance(0.2)) return { k: anything(d, depth + 1), j: anything(d, depth + 1) };
  return d.chance(0.3) ? d.pick(ODDITIES) : d.pick(Object.values(VALUES))(d);
}

/** A path's definition, and a maker of stored values for it. */
function node(d, depth, ref) {
  const kind = d.pick([
    'scalar',
    'scalar',
    'scalar',
    'scalar',
    'mixed',
    'array',
    'map',
    ...(ref ? ['ref', 'refs'] : []),
    ...(depth < 2 ? ['nested', 'one', 'many'] : []),
  ]);
  const type = d.pick(Object.keys(VALUES).filter((name) => name !== 'Buffer' || d.chance(0.2)));
  const value = VALUES[type];
  if (kind === 'scalar') {
    const fallback = type in DEFAULTS && d.chance(0.4) && { default: DEFAULTS[type] };
    const getter = d.chance(0.1) && { get: () => 'GOT' };
    return {
      define: () => ({
        type,
        ...fallback,
        ...getter,
        ...(depth === 1 && type === 'Number' && { select: false }),
      }),
      value,
    };
  }
  if (kind === 'mixed') return { define: () => 'Mixed', value: anything };
  if (kind === 'array')
    return { define: () => [{ type }], value: (d) => d.times(3, () => value(d)) };
  if (kind === 'map')
    return {
      define: () => ({ type: Map, of: 'Number' }),
      value: (d) => ({ x: VALUES.Number(d), y: 2 }),
    };
  if (kind === 'ref')
    return { refs: [''], define: () => ({ type: 'ObjectId', ref }), value: VALUES.ObjectId };
  if (kind === 'refs')
    return {
      refs: [''],
      define: () => [{ type: 'ObjectId', ref }],
      value: (d) => d.times(3, () => VALUES.ObjectId(d)),
    };
  const inner = object(d, depth + 1, ref);
  if (kind === 'nested') return inner;
  const settings = { _id: d.chance(0.6), ...jsonSettings(d) };
  const schema = () => new Schema(inner.define(), copyOf(settings));
  const one = (d) => ({ ...inner.value(d), ...(settings._id && { _id: objectId(d.int(9)) }) });
  return {
    ...inner,
    ...(kind === 'one'
      ? { define: schema, value: one }
      : { define: () => [schema()], value: (d) => d.times(2, () => one(d)) }),
  };
}

/** How often a transform ran. */
let transformRuns = 0;

const typeOf = (value) => value?._bsontype ?? Object.prototype.toString.call(value);

const TRANSFORMS = [
  (_, { _id, __v, ...rest }) => ({ id: _id, ...rest }),
  (doc, json) => {
    json.id = doc._id?.toString();
    delete json._id;
    delete json.__v;
  },
  (_, json, options) => ({
    ...json,
    types: Object.values(json).map(typeOf).join(),
    options: Object.entries(options)
      .filter(([name]) => !name.startsWith('_'))
      .map(([name, value]) => `${name}=${typeof value === 'function' ? 'function' : value}`)
      .sort()
      .join(),
  }),
  (doc, json) => ({
    ...json,
    whole: doc.toObject({ transform: false, virtuals: false, flattenMaps: true }),
    state: [doc.isNew, doc instanceof mongoose.Document, Boolean(doc.populated('p0'))],
  }),
  (_, json) => void delete json.p0,
  () => ({}),
].map((transform) => (...args) => {
  transformRuns++;
  return transform(...args);
});

const copyOf = (settings) => ({
  ...settings,
  ...(settings.toJSON && { toJSON: { ...settings.toJSON } }),
});

function jsonSettings(d) {
  const settings = d.pick([
    {},
    {},
    {},
    { toJSON: { virtuals: true } },
    { toJSON: { versionKey: false } },
    { toJSON: { flattenObjectIds: true } },
    { minimize: false },
  ]);
  if (!d.transforms || d.chance(0.4)) return settings;
  return { ...settings, toJSON: { ...settings.toJSON, transform: d.pick(TRANSFORMS) } };
}

function object(d, depth, ref) {
  const children = Array.from({ length: 1 + d.int(depth ? 3 : 6) }, (_, n) => [
    `p${n}`,
    node(d, depth, ref),
  ]);
  const under = (key) =>
    children.flatMap(([name, child]) =>
      (child[key] ?? []).map((path) => (path ? `${name}.${path}` : name)),
    );
  return {
    refs: under('refs'),
    paths: [...children.map(([name]) => name), ...under('paths')],
    define: () => Object.fromEntries(children.map(([name, child]) => [name, child.define()])),
    value(d) {
      const entries = children
        .filter(() => d.chance(0.93))
        .map(([name, child]) => [name, d.chance(0.05) ? anything(d) : child.value(d)]);
      if (d.chance(0.1)) entries.push(['stray', anything(d)]);
      return Object.fromEntries(d.chance(0.2) ? entries.reverse() : entries);
    },
  };
}

/**
 * Sends the same requests to a generated model and to its twin, which a queued method keeps on the general
 * path. Adds to `used` how many documents each serializer took.
 */
export async function compareSerializers(db, seed, used) {
  const d = Object.assign(dice(seed), { transforms: seed % 2 === 1 });
  const partner = object(d, 1, undefined);
  const Partner = db.define(new Schema(partner.define(), jsonSettings(d)));
  await Partner.collection.insertMany(
    [0, 1, 2].map((n) => ({ _id: objectId(n), ...partner.value(d), __v: 1 })),
  );

  const { define, value, paths, refs } = object(d, 0, Partner.modelName);
  const settings = { ...jsonSettings(d), collection: `raw${seed}` };
  const schema = () => new Schema(define(), copyOf(settings));
  const options = {
    maxExport: 99,
    perPage: 99,
    populate: refs,
    hidden: d.chance(0.3) ? [d.pick(paths)] : [],
  };
  const Plain = db.define(schema());
  const Twin = db.define(
    schema()
      .method('idle', () => undefined)
      .queue('idle', []),
  );

  const write = jest.spyOn(RawWriter.prototype, 'document');
  const show = jest.spyOn(PlainDocument.prototype, 'toJSON');
  try {
    // One document at a time, since Mongoose fails a whole page on some that are off the schema.
    for (let n = 0; n < 6; n++) {
      const stored = { _id: objectId(n), ...value(d), __v: 0 };
      await Plain.collection.insertOne(stored);
      const fields = d.pick([
        '',
        '',
        '',
        `fields=${d.pick(paths)},${d.pick(paths)}`,
        `fields=-${d.pick(paths)}`,
        'fields=-_id',
      ]);
      const populate = refs.length > 0 && d.chance(0.6) ? `populate=${d.pick(refs)}` : '';
      for (const format of ['json', 'ndjson', 'csv']) {
        const url = `?id=${stored._id}&format=${format}&${fields}&${populate}`;
        const answer = async (Model) => {
          transformRuns = 0;
          write.mockClear();
          show.mockClear();
          const text = await direct(Model, options)(url).then((one) => one.text(), String);
          const isRaw = write.mock.results[0]?.value === true;
          const by = isRaw ? 'raw' : show.mock.calls.length > 0 ? 'plain' : 'hydrated';
          return { by, text: withoutNewIds(text), transformRuns };
        };
        const [{ by, ...chosen }, { by: twin, ...hydrated }] = [
          await answer(Plain),
          await answer(Twin),
        ];
        expect({ seed, url, stored, by, twin, ...chosen }).toEqual({
          seed,
          url,
          stored,
          by,
          twin: 'hydrated',
          ...hydrated,
        });
        used[by]++;
        if (by === 'plain' && chosen.transformRuns > 0) used.transformed++;
        if (by === 'plain' && chosen.transformRuns > 0 && populate) used.populated++;
      }
    }
  } finally {
    write.mockRestore();
    show.mockRestore();
    await Promise.all([Plain.collection.drop(), Partner.collection.drop()]);
  }
}

/** Mongoose gives a subdocument with no `_id` a new one on each read. */
const withoutNewIds = (text) => text.replace(/\b(?!a{18})[\da-f]{24}\b/g, 'new');
