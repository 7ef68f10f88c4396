import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import cache from 'ts-cache-mongoose';
import { useDatabase } from '../support/database';
import { asJson } from '../support/pages';
import { labels } from '../support/requests';
import { keepsTheRules, members, PATHS, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();
// The cache's own way to size an entry throws on a hydrated document.
const store = cache.init(mongoose, {
  engine: 'memory',
  defaultTTL: '1 hour',
  sizeCalculation: () => 1,
});

const schema = new mongoose.Schema({ ...PATHS, coach: { type: 'ObjectId', ref: 'Member' } });
schema.plugin(apiQuery, { ...RULES, populate: ['coach'] });
// Every find is cached, those that the plugin makes included.
schema.static('find', function (...args) {
  return mongoose.Model.find.apply(this, args).cache();
});
const Member = db.connection.model('Member', schema);
// The cache hydrates its hits by the default connection's model of that name.
mongoose.model('Member', schema);

beforeAll(async () => {
  const [a] = await Member.insertMany(members());
  await Member.updateOne({ label: 'b' }, { coach: a._id });
});

describe('with an empty cache', () => {
  beforeEach(() => store.clear());
  keepsTheRules(() => Member);
});

describe("after the app's own find", () => {
  beforeEach(() => Member.find());
  keepsTheRules(() => Member);
});

describe.each([true, false])('with lean %s', (lean) => {
  beforeEach(() => store.clear());
  const ask = async (params, options?) => asJson(await Member.apiQuery(params, options).lean(lean));

  test('a repeated request is served from the cache', async () => {
    const first = await ask('rank=1');
    const sent = await db.commands(async () => expect(await ask('rank=1')).toEqual(first));
    expect(sent).toEqual([]);
  });

  test('callers with other hidden paths or fields share no entry', async () => {
    expect((await ask(''))[0]).toHaveProperty('rank');
    expect((await ask('', { hidden: ['rank'] }))[0]).not.toHaveProperty('rank');
    expect((await ask('fields=rank'))[0]).not.toHaveProperty('label');
    expect((await ask(''))[0]).toMatchObject({ label: 'a', rank: 2 });
  });

  test('nor do those with other hidden paths behind a reference', async () => {
    const url = 'label=b&populate=coach';
    await ask(url, { hidden: ['coach.rank'] });
    expect(await ask(url)).toMatchObject([{ coach: { label: 'a', rank: 2 } }]);
    const [{ coach }] = await ask(url, { hidden: ['coach.label'] });
    expect(coach.rank).toBe(2);
    expect(coach).not.toHaveProperty('label');
  });

  test('nor those with other scopes, patterns or reference filters', async () => {
    expect(await labels(ask('', { scope: { rank: { $ne: 1 } } }))).toBe('a c e');
    expect(await labels(ask('', { scope: { rank: { $ne: 2 } } }))).toBe('b d');
    expect(await labels(ask('label=A'))).toBe('a');
    expect(await labels(ask('label=B'))).toBe('b');
    expect(await labels(ask('coach.rank=2'))).toBe('b');
    expect(await labels(ask('coach.rank=1'))).toBe('');
  });
});

test("groups and pages leave nothing for the app's own find", async () => {
  await store.clear();
  await Member.apiAggregate('group_by=rank');
  await Member.apiPage('per_page=1');
  expect(await labels(Member.find(RULES.scope))).toBe('a b c d e');
  expect(await labels(Member.apiQuery(''))).toBe('a b c d e');
});

describe('with every find cached', () => {
  const { succeeds, seed, stored } = keepsWritesExact(() => Member);

  test('an update starts from the stored record, not from a cached one', async () => {
    const { one } = await seed();
    const inc = [{ op: 'inc', path: '/rank', value: 1 }];
    for (const rank of [102, 103])
      expect((await succeeds(200, 'PATCH', `/${one._id}`, inc)).body.rank).toBe(rank);
    expect((await stored()).one.rank).toBe(103);
  });
});
