import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { useDesk } from '../../support/desk';
import { direct, resource } from '../../support/http';
import { labelsOf, rejection } from '../../support/pages';

const db = useDatabase();

const Sale = db.model(
  {
    shop: String,
    lair: { city: String },
    price: { type: Number, set: (value) => value && Math.round(value) },
    money: 'Decimal128',
    big: BigInt,
    at: Date,
    tags: [String],
    secret: { type: Number, select: false },
  },
  {
    a: { shop: 'north', price: 1, money: '0.1', big: 2n ** 53n, at: '2024-01-10', tags: ['x'] },
    b: { shop: 'north', price: 2, money: '0.2', big: 1n, at: '2024-01-20', tags: ['x', 'y'] },
    c: { shop: 'north', price: 2, at: '2024-04-01' },
    d: { shop: 'south', price: 10, money: '5', big: 2n ** 53n, at: '2024-04-02', tags: ['z'] },
    e: { shop: 'south', price: 20, at: '2024-02-03', lair: { city: 'Oslo' } },
    f: { shop: 'northwest' },
    g: { price: 7 },
  },
);

const AGGREGATE =
  'aggregate=count,sum(price),mean:avg(price),sum(money),sum(big),max(at),min(lair.city),first(price),values(tags)';

const shops = async (query, options?) =>
  (await Sale.apiAggregate(`group_by=shop&${AGGREGATE}&${query}`, options)).data.map(
    ({ shop }) => shop,
  );

const issuesOf = (promise) =>
  promise.then(
    () => 'accepted',
    ({ issues }) => issues,
  );

test.each([
  ['having[count][gte]=2', ['north', 'south']],
  ['having[count]={gte}2{lt}3', ['south']],
  ['having[count]=1,3', [null, 'north', 'northwest']],
  ['having[count][gte]=2&having[sum_price][gt]=5', ['south']],
  ['having[sum(price)][between]=5,7', [null, 'north']],
  ['having[mean][between]=1.6,1.7', ['north']],
  ['having[sum_money]=0.3', ['north']],
  ['having[sum_big][gt]=9007199254740992', ['north']],
  ['having[max_at]=2024-04', ['north', 'south']],
  ['having[max_at][gt]=2024-04-01', ['south']],
  ['having[min_lair_city][starts]=os', ['south']],
  ['having[shop]=north', ['north', 'northwest']],
  ['having[shop][exact]=north', ['north']],
  ['having[shop][isnull]=true', [null]],
  ['having[mean]=null', ['northwest']],
  ['having[mean][exists]=false', ['northwest']],
  ['having[first_price][exists]=true', [null, 'north', 'south']],
  ['having[values_tags]=y', ['north']],
  ['having[values_tags][some][gt]=y', ['south']],
  ['having[values_tags.length][gte]=1', ['north', 'south']],
  ['having[or][0][count]=3&having[or][1][mean][gt]=10', ['north', 'south']],
  ['having[not][count]=1', ['north', 'south']],
  ['having[count][gte]=', [null, 'north', 'northwest', 'south']],
  ['price={gt}1&having[count]=2', ['north', 'south']],
])('%s', async (query, expected) => {
  expect(await shops(query)).toEqual(expected);
});

test('text matches as the option match says for its path', async () => {
  expect(await shops('having[shop]=north', { match: { shop: 'exact' } })).toEqual(['north']);
});

test('a parsed object is read alike, with null and an empty list', async () => {
  const of = async (having) =>
    (await Sale.apiAggregate({ group_by: 'shop', having })).data.map(({ shop }) => shop);
  expect({
    bound: await of({ count: { gte: 3 } }),
    null: await of({ shop: null }),
    none: await of({ count: { in: [] } }),
  }).toEqual({ bound: ['north'], null: [null], none: [] });
});

test.each(['comparison', 'rql', 'crud', 'json-server', 'simple-rest'])(
  'it has one form and meaning under the syntax %s',
  async (syntax) => {
    expect(await shops('having[max_at]=2024-04&having[count][lt]=3', { syntax })).toEqual([
      'south',
    ]);
  },
);

test('the suffix syntax spells it as its other controls', async () => {
  const { data } = await Sale.apiAggregate('__group_by=shop&__having[count][gt]=2', {
    syntax: 'suffix',
  });
  expect(data).toEqual([{ shop: 'north', count: 3 }]);
});

test('the total, the pages and an export hold only the rows that pass', async () => {
  const query = 'group_by=shop&aggregate=sum(price)&having[sum_price][gt]=0&sort_by=-sum_price';
  expect(await Sale.apiAggregate(`${query}&per_page=1&page=2`)).toEqual({
    data: [{ shop: null, sum_price: 7 }],
    total: 3,
    pages: 3,
    page: 2,
    perPage: 1,
    hasMore: true,
  });
  const response = await direct(Sale, { groups: true, maxExport: 3 })(`?${query}&format=ndjson`);
  const lines = (await response.text()).trim().split('\n');
  expect({
    total: response.headers.get('x-total-count'),
    sums: lines.map((line) => JSON.parse(line).sum_price),
  }).toEqual({ total: '3', sums: [30, 7, 5] });
});

test('a filled bucket obeys it, and one that fails is not filled in again', async () => {
  const months = async (having) => {
    const query = `at={exists}true&group_by=at:month:fill&${having}`;
    const { data } = await Sale.apiAggregate(query);
    const { total } = await Sale.apiAggregate(`${query}&page=9`);
    return { total, rows: data.map(({ at, count }) => `${at.getUTCMonth() + 1}:${count}`) };
  };
  expect(await months('having[count][lt]=2')).toEqual({ total: 2, rows: ['2:1', '3:0'] });
  expect(await months('having[count][gt]=1')).toEqual({ total: 2, rows: ['1:2', '4:2'] });
  expect(await months('having[at][gte]=2024-03')).toEqual({ total: 2, rows: ['3:0', '4:2'] });
});

test.each([
  ['having[count][gt]=6', [{ count: 7 }]],
  ['having[count][lt]=6', []],
  ['price=99&having[count][lt]=6', [{ count: 0 }]],
  ['price=99&having[count][gt]=0', []],
])('the one row of a request with no keys: %s', async (query, data) => {
  const total = data.length;
  expect(await Sale.apiAggregate(`aggregate=count&${query}`)).toMatchObject({ data, total });
  expect(await Sale.apiAggregate(`aggregate=count&${query}&page=2`)).toMatchObject({ total });
});

describe('refusals', () => {
  test.each([
    ['having[count][gte]=many', 'invalid_value having[count][gte]'],
    ['having[max_at][gte]=soon', 'invalid_value having[max_at][gte]'],
    ['having[count][most]=1', 'unknown_operator having[count][most]'],
    ['having[count][starts]=1', 'not_allowed having[count][starts]'],
    ['having[shop][regex]=n.*', 'not_allowed having[shop][regex]'],
    ['having[count][near]=1,1', 'not_allowed having[count][near]'],
    ['having[c1.value]=1', 'unknown_field having[c1.value]'],
    ['having[or][0][nope]=1', 'unknown_field having[or][0][nope]'],
    ['having[count]>1', 'invalid_syntax having[count]>1'],
    ['having=count>1', 'invalid_syntax having'],
  ])('%s', async (query, expected) => {
    expect(await rejection(shops(query))).toBe(expected);
  });

  test('an unknown name gets a hint, and a hidden path is like any other', async () => {
    const of = (name) => issuesOf(Sale.apiAggregate(`group_by=shop&having[${name}]=1`));
    const refusal = (name, hint) => [
      {
        code: 'unknown_field',
        param: `having[${name}]`,
        message: expect.stringContaining(`expected a key of the rows (shop, count), got "${name}"`),
        hint,
      },
    ];
    expect(await of('cuont')).toEqual(refusal('cuont', 'Did you mean "count"?'));
    for (const name of ['price', 'secret', 'absent'])
      expect(await of(name)).toEqual(refusal(name, 'Add it to group_by or aggregate.'));
  });

  test('its values count towards the limits of the request', async () => {
    expect(await rejection(shops('having[count]=1,2,3', { limits: { listItems: 2 } }))).toBe(
      'limit_exceeded having[count]',
    );
  });

  test('a request that is not for groups', async () => {
    const query = 'having[count]=1';
    const pipeline = [{ $set: { n: 1 } }];
    for (const call of [
      () => Sale.apiQuery(query),
      () => Sale.apiQueryParams(query),
      () => Sale.apiPage(query),
      () => Sale.apiExplain(query),
      () => Sale.apiAggregate(query, { pipeline }),
    ])
      expect(await rejection(Promise.resolve().then(call))).toBe('not_allowed having[count]');
    const send = resource(Sale, { groups: true, writable: ['shop'] });
    for (const method of ['GET', 'DELETE'])
      expect((await send(method, `/?shop=north&${query}`)).body.issues).toMatchObject([
        { code: 'not_allowed', message: expect.stringContaining('expected a request for groups') },
      ]);
  });
});

test('it filters the groups of a pipeline’s output', async () => {
  const { data } = await Sale.apiAggregate('group_by=n&having[n][gt]=1', {
    pipeline: [{ $group: { _id: '$shop', n: { $sum: 1 } } }],
    output: new mongoose.Schema({ _id: String, n: Number }),
  });
  expect(data).toEqual([
    { n: 2, count: 1 },
    { n: 3, count: 1 },
  ]);
});

test('a key through a reference matches by the rules of its own model', async () => {
  const Shop = db.define({ name: String }, { match: 'exact' });
  const Order = db.define({ shop: { type: 'ObjectId', ref: Shop.modelName } });
  const all = await Shop.create([{ name: 'north' }, { name: 'northwest' }]);
  await Order.create([...all, all[0]].map((shop) => ({ shop })));
  const rows = async (having) =>
    (await Order.apiAggregate(`group_by=shop.name&${having}`, { populate: ['shop'] })).data;
  expect(await rows('having[shop.name]=north')).toEqual([{ shop_name: 'north', count: 2 }]);
  expect(await rows('having[count]=1')).toEqual([{ shop_name: 'northwest', count: 1 }]);
});

describe("the app's names", () => {
  const Pet = db.model({ having: { legs: Number } }, { a: { having: { legs: 4 } }, b: {} });

  test('a path called having is filtered, and names can move the control', async () => {
    expect(labelsOf(await Pet.apiPage('having[legs][gte]=1'))).toEqual(['a']);
    const { data } = await Pet.apiAggregate('group_by=label&having[legs]=4&only[count]=1', {
      names: { having: 'only' },
    });
    expect(data).toEqual([{ label: 'a', count: 1 }]);
  });

  test('a parameter called having stays the app’s', async () => {
    const params = { having: { path: 'tags' } };
    expect(await Sale.apiPage('having=z&having[x]=1', { params })).toMatchObject({
      data: [{ label: 'd' }],
      ignored: [{ param: 'having[x]' }],
    });
    expect(await shops('having[count]=3&having=x', { ignore: ['having'] })).toHaveLength(4);
    expect(await Sale.apiPage('having=fun')).toMatchObject({
      total: 7,
      ignored: [{ param: 'having' }],
    });
  });
});

describe('in an API', () => {
  const { desk } = useDesk(db);

  test('it sees only the caller’s records', async () => {
    const { clerk, rival } = desk({ tickets: { groups: true } });
    const url = '/tickets?group_by=open&having[count][gte]=2';
    expect({
      clerk: (await clerk('GET', url)).body.data,
      rival: (await rival('GET', url)).body.data,
    }).toEqual({ clerk: [{ open: true, count: 2 }], rival: [] });
  });
});
