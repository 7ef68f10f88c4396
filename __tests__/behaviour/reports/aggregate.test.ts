import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { useLibrary } from '../../support/library';
import { asJson, rejection } from '../../support/pages';

const { Schema } = mongoose;
const db = useDatabase();
const { Book } = useLibrary(db);

const Sale = db.model(
  new Schema({
    shop: { type: String, index: true },
    units: Number,
    paid: Boolean,
    price: Schema.Types.Decimal128,
    serial: BigInt,
    tags: [String],
    lines: [{ _id: false, item: String, cost: Number, note: { type: String, select: false } }],
    buyer: { city: String, card: { type: Number, select: false } },
    data: Schema.Types.Mixed,
    spot: { type: [Number], index: '2dsphere', default: undefined },
    text: { type: String, text: true },
  }),
  {
    a: {
      shop: 'north',
      units: 1,
      price: '0.10',
      serial: 2n ** 63n - 1n,
      tags: ['x', 'y'],
      lines: [
        { item: 'tea', cost: 2 },
        { item: 'jam', cost: 5 },
      ],
      buyer: { city: 'Oslo', card: 1 },
      data: { size: [1, 2] },
      spot: [10, 60],
      text: 'red kite',
    },
    b: {
      shop: 'north',
      units: 4,
      price: '0.20',
      serial: 2n ** 63n - 2n,
      tags: ['x'],
      lines: [{ item: 'tea', cost: 3 }],
      data: { size: 'big' },
      spot: [10.01, 60],
    },
    c: { shop: 'south', units: 4, serial: 5n, buyer: { city: 'Oslo' }, spot: [20, 40] },
    d: { shop: null, units: 7, text: 'kites' },
    e: {},
  },
);

const rowsOf = async (url, options?, Model = Sale) => (await Model.apiAggregate(url, options)).data;
const table = (rows) => rows.map((row) => Object.values(row).map(String).join(':')).join(' ');

test.each([
  ['', '5'],
  ['group_by=shop', 'null:2 north:2 south:1'],
  ['group_by=shop,units', 'null:null:1 null:7:1 north:1:1 north:4:1 south:4:1'],
  ['group_by=tags', 'x:2 y:1'],
  ['group_by=lines.item&aggregate=sum(lines.cost)', 'jam:5 tea:5'],
  ['group_by=tags,lines.item', 'x:jam:1 x:tea:2 y:jam:1 y:tea:1'],
  ['group_by=data.size', 'null:3 1:1 2:1 big:1'],
  ['aggregate=sum(data.size),avg(data.size)', '3:1.5'],
  ['aggregate=count(units),sum(units),avg(units),min(units),max(units)', '4:16:4:1:7'],
  ['aggregate=distinct(units),count,distinct(tags),max(lines.cost)', '3:5:2:5'],
  ['aggregate=sum(price),avg(price)', '0.30:0.15'],
  ['aggregate=sum(serial),min(serial)', '18446744073709551618:5'],
  ['units=99&aggregate=count,sum(units),avg(units),distinct(shop)', '0:0:null:0'],
  ['units=99&group_by=shop', ''],
  ['group_by=shop&aggregate=avg(units)&sort_by=-avg(units)', 'null:7 south:4 north:2.5'],
  ['group_by=shop&aggregate=min(price)&sort_by=-min_price', 'north:0.10 null:null south:null'],
  ['group_by=shop&sort_by=-count', 'null:2 north:2 south:1'],
  ['group_by= shop , &aggregate=COUNT(*), Max( units )', 'null:2:7 north:2:4 south:1:4'],
  ['spot={near}60,10,5km&group_by=shop', 'north:2'],
  ['q=kite&group_by=shop', 'null:1 north:1', { search: 'text' }],
  ['group_by=shop', 'north:1 south:1', { scope: { units: 4 } }],
])('?%s gives %s', async (...[url, expected, options]) => {
  expect(table(await rowsOf(url, options))).toBe(expected);
});

test('rows are keyed by path and function, and a BigInt stays one', async () => {
  const [row] = await rowsOf(
    'shop=south&group_by=buyer.city&aggregate=sum(lines.cost),max(serial)',
  );
  expect(row).toEqual({ buyer_city: 'Oslo', sum_lines_cost: 0, max_serial: 5n });
});

test('rows are paged and counted', async () => {
  const page = (number, options?) =>
    Sale.apiAggregate(`group_by=label&sort_by=count&per_page=2&page=${number}`, options);
  const pages = await Promise.all([1, 2, 3, 4].map((number) => page(number)));
  expect(pages.map(({ data }) => table(data))).toEqual(['a:1 b:1', 'c:1 d:1', 'e:1', '']);
  expect(pages.map(({ total, pages, hasMore }) => [total, pages, hasMore])).toEqual([
    [5, 3, true],
    [5, 3, true],
    [5, 3, false],
    [5, 3, false],
  ]);
  expect(await page(1, { count: 3 })).toMatchObject({ total: 3, totalCapped: true });
  expect(await page(1, { count: false })).not.toHaveProperty('total');
});

test.each([
  ['group_by=buyer.card', 'unknown_field group_by'],
  ['aggregate=sum(buyer.card)', 'unknown_field aggregate'],
  ['group_by=lines.note', 'unknown_field group_by'],
  ['group_by=buyer', 'not_allowed group_by'],
  ['group_by=tags.0', 'not_allowed group_by'],
  ['group_by=$units', 'unknown_field group_by'],
  ['group_by=units:month', 'not_allowed group_by'],
  ['group_by=data.at:decade', 'invalid_value group_by'],
  ['aggregate=mode(units)', 'unknown_operator aggregate'],
  ['aggregate=sum', 'invalid_syntax aggregate'],
  ['aggregate=sum(units', 'invalid_syntax aggregate'],
  ['group_by=shop&sort_by=units', 'not_allowed sort_by'],
  ['group_by=data.a.b,data.a_b', 'invalid_value group_by'],
  ['group_by=shop&fields=shop', 'not_allowed fields'],
  [`group_by=${[...'abcdefghi'].map((key) => `data.${key}`)}`, 'limit_exceeded group_by'],
])('?%s is %s', async (url, expected) => {
  expect(await rejection(Sale.apiAggregate(url))).toBe(expected);
});

test('a function that does not fit names those that would', async () => {
  await expect(Sale.apiAggregate('aggregate=sum(shop)')).rejects.toThrow(
    'expected one of count, min, max, distinct',
  );
});

test('the other statics refuse a grouping', async () => {
  expect(await rejection(Sale.apiPage('group_by=shop'))).toBe('not_allowed group_by');
});

test('the filter is the first stage, and the server may use its disk', async () => {
  const [command] = await db.commands(() => rowsOf('shop={exact}north&group_by=units'));
  expect(asJson(command.pipeline[0])).toEqual({ $match: { $and: [{ shop: 'north' }] } });
  expect(command).toMatchObject({ allowDiskUse: true, maxTimeMS: 10_000 });
});

test('a filter through a reference holds', async () => {
  expect(await rowsOf('author.city=oslo&aggregate=sum(pages)', {}, Book)).toEqual([
    { sum_pages: 300 },
  ]);
});

describe('find hooks and discriminators', () => {
  const schema = new Schema({ tenant: Number, size: Number });
  schema.pre('find', function () {
    this.where({ tenant: '1' });
  });
  const Pet = db.define(schema);
  const Cat = Pet.discriminator('Cat', new Schema({ lives: Number }));
  beforeAll(async () => {
    await Pet.create({ tenant: 1, size: 1 }, { tenant: 2, size: 10 });
    await Cat.create({ tenant: 1, size: 100, lives: 9 }, { tenant: 2, size: 1000, lives: 3 });
  });

  test('hold as in a find', async () => {
    expect(table(await rowsOf('aggregate=sum(size),max(lives)', {}, Pet))).toBe('101:9');
    expect(table(await rowsOf('aggregate=sum(size)', {}, Cat))).toBe('100');
  });
});

describe('facets', () => {
  const options = { facets: ['shop', 'tags', 'buyer'] };

  test('count the whole filtered set, most frequent first', async () => {
    const page = await Sale.apiPage('units={lt}5&per_page=1&facets=tags,buyer.city', options);
    expect(page.facets).toEqual({
      tags: [
        { value: 'x', count: 2 },
        { value: 'y', count: 1 },
      ],
      'buyer.city': [
        { value: 'Oslo', count: 2 },
        { value: null, count: 1 },
      ],
    });
    expect(page.facetsCapped).toEqual([]);
    const second = await Sale.apiPage(
      `units={lt}5&per_page=1&facets=tags,buyer.city&cursor=${page.next}`,
      options,
    );
    expect(second.facets).toEqual(page.facets);
  });

  test('say when there were more values', async () => {
    const page = await Sale.apiPage('facets=shop,tags', { ...options, maxFacetValues: 2 });
    expect({ shops: page.facets.shop.length, capped: page.facetsCapped }).toEqual({
      shops: 2,
      capped: ['shop'],
    });
  });

  test.each([
    ['facets=units', 'not_allowed facets'],
    ['facets=buyer.card', 'unknown_field facets'],
    ['facets=buyer', 'not_allowed facets'],
  ])('?%s is %s', async (url, expected) => {
    expect(await rejection(Sale.apiPage(url, options))).toBe(expected);
  });
});
