import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { finds, labelsInOrder, lists, refuses } from '../../support/requests';

const db = useDatabase();

describe('pages', () => {
  const letters = [...'abcdefghijkl'].map((letter, n) => [letter, { n }]);
  const Row = db.model({ n: Number }, Object.fromEntries(letters), { sort: 'n' });
  lists(Row, [
    ['', 'a b c d e f g h i j'],
    ['page=2', 'k l'],
    ['page=3', ''],
    ['page=2&per_page=3', 'd e f'],
    ['page=2&limit=3', 'd e f'],
    ['skip=1&limit=2', 'b c'],
    ['offset=10', 'k l'],
    ['skip=0&per_page=1', 'a'],
    ['page=2&per_page=3&n={gte}5', 'i j k'],
    ['page=2&per_page=1000', ''],
    ['page=2', 'c d', { perPage: 2 }],
    ['per_page=3', 'a b c', { perPage: 2, maxPerPage: 3 }],
  ]);
  refuses(Row, [
    ...['page=0', 'page=-1', 'page=1.5', 'page=two', 'per_page=0', 'per_page=-5', 'skip=-1'].map(
      (url) => [url, 'invalid_value'],
    ),
    ['per_page=1001', 'limit_exceeded'],
    ['limit=4', 'limit_exceeded', { perPage: 2, maxPerPage: 3 }],
  ]);
  test.each(['page=2&skip=3', 'page=1&page=2', 'per_page=2&limit=3', `page=${'9'.repeat(30)}`])(
    '?%s has no one reading, and is refused',
    (url) => {
      expect(() => Row.apiQuery(url)).toThrow(expect.objectContaining({ status: 400 }));
    },
  );
});

describe('sorting', () => {
  const Runner = db.model(
    { name: String, age: Number, laps: [Number], tags: [String], data: {} },
    {
      b: { name: 'Bea', age: 30, laps: [3] },
      c: { name: 'Cal', age: 20, laps: [1] },
      a: { name: 'Ada', age: 30, laps: [2] },
    },
  );
  lists(Runner, [
    ...['name', 'name,asc', 'name,1', '%2Bname'].map((sort) => [`sort_by=${sort}`, 'a b c']),
    ...['-name', 'name,desc', 'name,-1'].map((sort) => [`sort_by=${sort}`, 'c b a']),
    ['sort=-name', 'c b a'],
    ['sort_by=-age,name', 'a b c'],
    ['sort_by=age,-name', 'c b a'],
    ['sort_by=age,desc,name,desc', 'b a c'],
    ['sort_by=age&sort_by=name', 'c a b'],
    ['sort_by=laps', 'c a b'],
    ['', 'c b a', { sort: '-name' }],
    ['sort_by=name', 'a b c', { sort: '-name' }],
  ]);
  refuses(Runner, [
    ['sort_by=nmae', 'unknown_field'],
    ['sort_by=name,downwards', 'unknown_field'],
    ['sort_by=laps,tags', 'not_allowed'],
    ['sort_by=laps,data.x', 'not_allowed'],
  ]);

  test('a chained sort comes before the tie-breaker', async () => {
    expect(await labelsInOrder(Runner.apiQuery('sort_by=age').sort('name'))).toBe('c a b');
    expect(await labelsInOrder(Runner.apiQuery('sort_by=age').sort('-name'))).toBe('c b a');
  });

  test('no sort is sent unless one is asked for', async () => {
    const [find] = await db.commands(() => Runner.apiQuery('age=30'));
    expect(find).not.toHaveProperty('sort');
  });
});

describe('schema paths named like control parameters', () => {
  const Card = db.model(
    { limit: Number, sort: String, page: Number },
    { a: { limit: 1, sort: 'gold', page: 7 }, b: { limit: 1, sort: 'blue' }, c: { limit: 5 } },
  );
  finds(Card, [
    ['limit=1', 'a b'],
    ['sort=gold', 'a'],
    ['page=1', 'a b c'],
    ['and[0][page]=7', 'a'],
    ['limit=2&sort_by=label', 'a b', { hidden: ['limit'] }],
  ]);
});

describe('ties', () => {
  const COUNT = 120;
  const documents = Object.fromEntries(
    Array.from({ length: COUNT }, (_, n) => [
      `d${n}`,
      { _id: objectId(4096 + ((n * 37) % COUNT)), rank: n % 2, team: n % 3, zone: 1, free: n % 2 },
    ]),
  );
  const schema = () =>
    new mongoose.Schema({ rank: Number, team: Number, zone: Number, free: Number })
      .index({ rank: 1 })
      .index({ zone: 1 })
      .index({ team: 1, rank: 1 });
  const Row = db.model(schema(), documents);
  const Hooked = db.model(
    schema().pre('find', function () {
      this.where({ zone: 1 });
    }),
    documents,
  );
  const collation = { locale: 'en' };

  const idsOf = (found) => found.map(({ _id }) => String(_id));

  async function walk(page) {
    const seen = [];
    for (let n = 1; n <= COUNT / 10; n++) seen.push(...(await page(`page=${n}`)));
    return idsOf(seen);
  }

  const inOrder = async (sort) => idsOf(await Row.collection.find().sort(sort).toArray());

  test.each([
    ['sort_by=free', { free: 1, _id: 1 }],
    ['sort_by=-free', { free: -1, _id: -1 }],
    ['sort_by=rank', { rank: 1, _id: 1 }],
    ['sort_by=-rank', { rank: -1, _id: -1 }],
    ['sort_by=rank&rank={gte}0', { rank: 1, _id: 1 }],
    ['sort_by=team,rank', { team: 1, rank: 1, _id: 1 }],
    ['sort_by=-id', { _id: -1 }],
  ])('go by _id for ?%s, with or without an index', async (url, sort) => {
    expect(await walk((page) => Row.apiQuery(`${url}&${page}`))).toEqual(await inOrder(sort));
  });

  test.each([
    ['a filter', (url) => Row.apiQuery(`${url}&zone=1`)],
    ['scope', (url) => Row.apiQuery(url, { scope: { zone: 1 } })],
    ['a hook', (url) => Hooked.apiQuery(url)],
    ['a chained condition', (url) => Row.apiQuery(url).where({ zone: 1 })],
    ['a hint', (url) => Row.apiQuery(url).hint({ team: 1, rank: 1 })],
    ['the collation option', (url) => Row.apiQuery(url, { collation })],
    ['a chained collation', (url) => Row.apiQuery(url).collation(collation)],
  ])('go by _id when %s may lead the server off the index', async (_name, query) => {
    expect(await walk((page) => query(`sort_by=rank&${page}`))).toEqual(
      await inOrder({ rank: 1, _id: 1 }),
    );
  });
});
