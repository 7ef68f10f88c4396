import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { rejection } from '../../support/pages';

const { BSON } = mongoose.mongo;
const db = useDatabase();
const SIZE = 300;
const many = (count, fieldsOf) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`n${n}`, fieldsOf(n)]));

/** A schema whose find hook leaves out what is deleted. */
function softDeleted(definition) {
  const schema = new mongoose.Schema({ ...definition, deleted: Boolean });
  schema.pre('find', function () {
    this.where({ deleted: { $ne: true } });
  });
  return schema;
}

const Shop = db.model(
  softDeleted({ city: String }),
  many(200, (n) => ({ _id: objectId(n + 1), city: `c${n % 4}`, deleted: n === 3 })),
);
const saleSchema = softDeleted({
  org: Number,
  kind: Number,
  price: Number,
  big: BigInt,
  day: Date,
  code: { type: String, index: true },
  shop: { type: mongoose.Schema.Types.ObjectId, ref: Shop.modelName },
});
const Sale = db.model(
  saleSchema,
  many(SIZE, (n) => ({
    org: n % 2,
    kind: n % 5,
    price: n,
    day: new Date(Date.UTC(2024, 0, 1 + (n % 9))),
    code: `k${n}`,
    shop: objectId((n % 200) + 1),
    deleted: n % 30 === 0,
  })),
);
const options = {
  scope: { org: 0 },
  populate: ['shop'],
  facets: ['kind', 'shop.city'],
  summary: true,
};
const pipeline = [{ $set: { double: { $multiply: ['$price', 2] } } }];

const PARTS = 'find aggregate count filter sort projection skip limit pipeline collation'.split(
  ' ',
);

/** The reads that the driver reports for a call, as Extended JSON. */
async function monitored(call) {
  const reads = (await db.commands(call)).filter((one) => one.find ?? one.aggregate ?? one.count);
  return reads.map((command) => {
    const parts = Object.entries(command).filter(([name]) => PARTS.includes(name));
    const bytes = BSON.serialize(Object.fromEntries(parts));
    return BSON.EJSON.serialize(BSON.deserialize(bytes, { bsonRegExp: true }));
  });
}

/** What the server's profiler counts for the last read of a call. */
async function profiled(call) {
  const server = db.connection.db;
  await server.command({ profile: 2 });
  try {
    await call();
  } finally {
    await server.command({ profile: 0 });
  }
  const profile = server.collection('system.profile');
  const { keysExamined, docsExamined } = (
    await profile.find({ docsExamined: { $gte: 0 } }).toArray()
  ).at(-1);
  await profile.drop();
  return { keysExamined, docsExamined };
}

async function withIndex(keys, run) {
  const name = await Sale.collection.createIndex(keys);
  try {
    await run(name);
  } finally {
    await Sale.collection.dropIndex(name);
  }
}

const after = async (url, way = 'next') =>
  `${url.replace(/&page=\d+/, '')}&cursor=${(await Sale.apiPage(url, options))[way]}`;

describe('commands are those that the driver reports', () => {
  // A page's total, facets and rows are read at once, so their order on the wire varies.
  const inAnyOrder = (commands) => commands.toSorted((a, b) => textOf(a).localeCompare(textOf(b)));
  const textOf = ({ find, aggregate, filter, pipeline }) =>
    JSON.stringify([find, aggregate, filter, pipeline]);

  test.each([
    ['sort_by=-price', 'next'],
    ['sort_by=-price&page=3', 'previous'],
    ['sort_by=code', 'next'],
    ['code=k1&per_page=5', 'next'],
    ['shop.city=c2&populate=shop', 'next'],
    ['sort_by=shop.city', 'next'],
    ['facets=kind,shop.city&summary=sum(price)', 'next'],
  ])('for ?%s and its %s page', async (first, way) => {
    const url = await after(first, way);
    const list = resource(Sale, { ...options, operations: ['list'] });
    const sent = await monitored(() => list('GET', `/?${url}`));
    const { commands } = await Sale.apiExplain(url, options);
    expect(inAnyOrder(commands)).toEqual(inAnyOrder(sent));
  });

  test.each([
    ['apiQuery', 'kind=1&sort_by=code&day={gt}2024-01-02', {}],
    ['apiQuery', 'kind=2&page=2', { collation: { locale: 'en' } }],
    ['apiAggregate', 'aggregate=sum(price)', {}],
    ['apiAggregate', 'group_by=kind&having[count][gt]=1&per_page=2', {}],
    ['apiAggregate', 'group_by=day:day:fill', {}],
    ['apiAggregate', 'groupBy=shop.city&shop.city={ne}c0', {}],
    ['apiAggregate', 'kind=2&sort_by=-price', { pipeline }],
    [
      'apiAggregate',
      'double={gt}100',
      { pipeline, output: new mongoose.Schema({ double: Number }), populate: [], facets: [] },
    ],
  ])('for %s(%j)', async (name, url, more) => {
    const all = { ...options, ...more };
    const sent = await monitored(() => Sale[name](url, all));
    expect((await Sale.apiExplain(url, all)).commands).toEqual(sent);
  });

  test('a total from the size of the collection is a count', async () => {
    const Plain = db.define({ n: Number });
    await db.seed(Plain, { a: { n: 1 } });
    const { commands } = await Plain.apiExplain('summary=count', { summary: true });
    expect(commands).toContainEqual({ count: Plain.collection.name });
  });

  test('JSON loses no pattern, date or digit', async () => {
    const scope = { label: /^n/i, day: new Date(0) };
    const { commands } = await Sale.apiExplain('big=9007199254740993', { scope });
    const text = JSON.stringify(commands);
    expect(JSON.parse(text)).toEqual(commands);
    for (const part of [
      '{"$numberLong":"9007199254740993"}',
      '"^n"',
      '{"$date":"1970-01-01T00:00:00Z"}',
    ])
      expect(text).toContain(part);
  });
});

describe('a later page', () => {
  test.each([
    ['next', { price: -1, _id: -1 }],
    ['previous', { price: 1, _id: 1 }],
  ])('the filter and sort of the %s one find its rows', async (way, order) => {
    const url = await after('sort_by=-price&page=3', way);
    const { filter, sort, ...rest } = await Sale.apiExplain(url, options);
    const found = await Sale.collection.find(filter, { sort, limit: 10 }).toArray();
    const prices = found.map(({ price }) => price).toSorted((a, b) => b - a);
    const { data } = await Sale.apiPage(url, options);
    expect({ prices, sort }).toEqual({ prices: data.map(({ price }) => price), sort: order });
    expect(rest).toMatchObject({ plan: 'find', index: null, docsExamined: SIZE });
    expect(Object.entries(rest.suggestedIndex)).toEqual([
      ['org', 1],
      ['price', -1],
      ['_id', -1],
    ]);

    await withIndex(rest.suggestedIndex, async (index) => {
      const cost = await profiled(() => Sale.apiPage(url, { ...options, count: false }));
      expect(await Sale.apiExplain(url, options)).toMatchObject({
        index,
        suggestedIndex: null,
        ...cost,
      });
      expect(cost.docsExamined).toBeLessThan(20);
    });
  });

  test('its total, facets and summary are not in the figures', async () => {
    const url = 'facets=kind&summary=count';
    expect(await Sale.apiExplain(url, { ...options, scope: undefined })).toMatchObject({
      sort: { _id: 1 },
      index: '_id_',
      docsExamined: 12,
    });
  });
});

describe('a report', () => {
  test('groups get an index for their filter alone', async () => {
    const url = 'kind=1&group_by=day&aggregate=sum(price)&sort_by=-sum_price';
    const before = await Sale.apiExplain(url, options);
    expect(before).toMatchObject({ plan: 'pipeline', index: null, docsExamined: SIZE });
    expect({
      sort: Object.entries(before.sort),
      suggested: before.suggestedIndex,
      matches: await Sale.collection.countDocuments(before.filter),
    }).toEqual({
      sort: [
        ['sum_price', -1],
        ['day', 1],
      ],
      suggested: { org: 1, kind: 1 },
      matches: 30,
    });

    await withIndex({ org: 1 }, async (index) => {
      expect(await Sale.apiExplain(url, options)).toMatchObject({
        index,
        suggestedIndex: before.suggestedIndex,
      });
    });
    await withIndex(before.suggestedIndex, async (index) => {
      expect(await Sale.apiExplain(url, options)).toMatchObject({
        index,
        docsExamined: 30,
        suggestedIndex: null,
      });
    });
  });

  test('groups through a reference count the partners that they read', async () => {
    const figures = async (url) => {
      const { plan, keysExamined, docsExamined } = await Sale.apiExplain(url, options);
      return { plan, keysExamined, docsExamined };
    };
    expect({
      many: await figures('group_by=shop.city'),
      one: await figures('group_by=shop.city&price=2'),
    }).toEqual({
      many: { plan: 'union', keysExamined: 0, docsExamined: SIZE + 200 },
      one: { plan: 'lookup', keysExamined: 1, docsExamined: SIZE + 1 },
    });
  });

  test("the app's pipeline gets an index for its filter and its first sort", async () => {
    const [url, all] = ['kind=2&sort_by=-price', { ...options, pipeline }];
    const { suggestedIndex, ...before } = await Sale.apiExplain(url, all);
    expect(before).toMatchObject({ plan: 'pipeline', sort: { price: -1 }, docsExamined: SIZE });
    expect(suggestedIndex).toEqual({ org: 1, kind: 1, price: -1, _id: -1 });
    await withIndex(suggestedIndex, async (index) => {
      expect(await Sale.apiExplain(url, all)).toMatchObject({ index, suggestedIndex: null });
    });
  });
});

test.each([
  ['cursor=nonsense', 'apiPage'],
  ['facets=nowhere', 'apiPage'],
  ['group_by=kind&facets=kind', 'apiAggregate'],
  ['group_by=kind&having[nothing]=1', 'apiAggregate'],
])('?%s is refused as %s refuses it', async (url, name) => {
  expect(await rejection(Sale.apiExplain(url))).toBe(await rejection(Sale[name](url)));
});

test('with asPage, a plain request is explained as apiPage runs it', async () => {
  const url = 'kind=2&per_page=3&page=2';
  const sent = await monitored(() => Sale.apiPage(url, options));
  const { commands } = await Sale.apiExplain(url, { ...options, asPage: true });
  expect({ count: commands.length, commands }).toEqual({
    count: 2,
    commands: expect.arrayContaining(sent),
  });
  await expect(Sale.apiExplain(url, { asPage: 'yes' })).rejects.toThrow(/"asPage"/);
});
