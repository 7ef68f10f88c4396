import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { useDesk } from '../../support/desk';
import { direct } from '../../support/http';
import { labelsOf, rejection, walk } from '../../support/pages';

const db = useDatabase();

const schema = new mongoose.Schema({
  shop: String,
  price: Number,
  money: 'Decimal128',
  big: BigInt,
  deleted: Boolean,
  secret: { type: Number, select: false },
});
schema.pre('find', function () {
  this.where({ deleted: { $ne: true } });
});
const Sale = db.model(
  schema,
  {
    a: { shop: 'north', price: 1, money: '0.1', big: 2n ** 53n },
    b: { shop: 'north', price: 2, money: '0.2', big: 1n },
    c: { shop: 'south', price: 6 },
    d: { shop: 'south', price: 100, deleted: true },
  },
  { summary: true, search: ['shop'] },
);

test('every page of a walk has the functions of every match', async () => {
  const params = { summary: 'count,sum(price),mean:avg(price)', sort_by: 'price', per_page: 1 };
  const summary = { count: 3, sum_price: 9, mean: 3 };
  const pages = await walk(Sale, params);
  expect(pages.map((page) => page.summary)).toEqual([summary, summary, summary]);
  expect(await Sale.apiPage({ ...params, page: 9 }, { count: false })).toMatchObject({
    data: [],
    summary,
  });
  expect(await Sale.apiPage('summary=')).not.toHaveProperty('summary');
});

test.each([
  ['', {}],
  ['q=nor', {}],
  ['price=99', {}],
  ['price={gt}1', { scope: { shop: 'north' } }],
  ['', { filterable: ['shop'], count: 1 }],
])('it equals the aggregate of "%s" under %j', async (query, options) => {
  const functions = 'count,sum(price),avg(price),sum(money),sum(big),median(price),values(shop)';
  const { summary } = await Sale.apiPage(`${query}&fields=shop&summary=${functions}`, options);
  const { data } = await Sale.apiAggregate(`${query}&aggregate=${functions}`, options);
  expect([summary]).toEqual(data);
});

test('with no match it counts 0', async () => {
  expect((await Sale.apiPage('price=99&summary=count,sum(price),max(price)')).summary).toEqual({
    count: 0,
    sum_price: 0,
    max_price: null,
  });
});

test.each([
  ['summary=sum(secret)', 'unknown_field summary', {}],
  ['summary=sum(shop)', 'not_allowed summary', {}],
  ['summary=total(price)', 'unknown_operator summary', {}],
  ['summary=count,sum(price)', 'limit_exceeded summary', { functions: 1 }],
  ['summary=values(price)', 'limit_exceeded summary', { values: 2 }],
])('%s is refused', async (query, expected, limits) => {
  expect(await rejection(Sale.apiPage(query, { limits }))).toBe(expected);
});

test('a handler writes it beside the figures, with wide numbers as text', async () => {
  const response = await direct(Sale)('?per_page=1&summary=sum(money),sum(big)');
  expect(await response.json()).toMatchObject({
    total: 3,
    summary: { sum_money: '0.3', sum_big: '9007199254740993' },
  });
});

test('it is refused where the answer has no room for it', async () => {
  for (const name of ['apiQuery', 'apiQueryParams', 'apiAggregate']) {
    const call = Promise.resolve().then(() => Sale[name]('summary=count'));
    expect(await rejection(call)).toBe('not_allowed summary');
  }
  for (const [query, options] of [
    ['format=csv', { maxExport: 9 }],
    ['format=ndjson&page=1', {}],
    ['', { envelope: false }],
    ['group_by=shop', { groups: true }],
    ['', { pipeline: [{ $set: { n: 1 } }] }],
  ]) {
    const response = await direct(Sale, options)(`?summary=count&${query}`);
    const { issues } = await response.json();
    expect(issues[0]).toMatchObject({ code: 'not_allowed', param: 'summary' });
  }
});

describe("the app's names", () => {
  const Post = db.model({ summary: String }, { a: { summary: 'count' }, b: { summary: 'other' } });

  test('without the option it is an unknown parameter', async () => {
    const off = { summary: false };
    for (const param of ['summary', 'Summary', 'summary[x]']) {
      const page = await Sale.apiPage({ [param]: 'a (b' }, off);
      expect(page).toMatchObject({ total: 3, ignored: [{ param }] });
      expect(page).not.toHaveProperty('summary');
    }
    expect(await rejection(Sale.apiPage('summary=count', { ...off, strict: true }))).toBe(
      'unknown_field summary',
    );
  });

  test('a path called summary is filtered, and names can move the control', async () => {
    const page = await Post.apiPage('summary=count', { summary: true });
    expect({ labels: labelsOf(page), summary: page.summary }).toEqual({ labels: ['a'] });
    const options = { summary: true, names: { summary: 'totals' } };
    expect((await Post.apiPage('summary=other&totals=count', options)).summary).toEqual({
      count: 1,
    });
  });

  test('a parameter called summary stays the app’s', async () => {
    const page = await Sale.apiPage('summary=south', { params: { summary: { path: 'shop' } } });
    expect({ labels: labelsOf(page), summary: page.summary }).toEqual({ labels: ['c'] });
  });
});

describe('in an API', () => {
  const { desk } = useDesk(db);

  test('it keeps to the scope, the hidden paths and the references of the caller', async () => {
    const { boss, clerk } = desk({ projects: { summary: true }, tickets: { summary: true } });
    const url = '/projects?summary=sum(budget)';
    expect({
      boss: (await boss('GET', url)).body.summary,
      clerk: (await clerk('GET', url)).body.issues[0].code,
      ours: (await clerk('GET', '/tickets?project.name=Ours&summary=count')).body.summary,
      theirs: (await clerk('GET', '/tickets?project.name=Theirs&summary=count')).body.summary,
    }).toEqual({
      boss: { sum_budget: 10 },
      clerk: 'unknown_field',
      ours: { count: 1 },
      theirs: { count: 0 },
    });
  });
});
