import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { rejection } from '../../support/pages';

const db = useDatabase();

/** The refusal from each way to run a request, without repeats. */
async function refusals(Model, query, options = {}) {
  const found = [];
  for (const name of ['apiQuery', 'apiPage', 'apiAggregate', 'apiExplain']) {
    found.push(await rejection((async () => Model[name](query, options))()));
  }
  for (const format of ['json', 'csv']) {
    const get = direct(Model, { ...options, maxExport: 10 });
    const response = await get(`?${query}&format=${format}`);
    expect(response.status).toBe(400);
    const [{ code, param }] = (await response.json()).issues;
    found.push(`${code} ${param}`);
  }
  return [...new Set(found)];
}

describe('a text index with a leading key', () => {
  const schema = new mongoose.Schema({ realm: String, bio: String });
  schema.index({ realm: 1, bio: 'text' });
  const documents = { a: { realm: 'north', bio: 'red' }, b: { realm: 'south', bio: 'red' } };
  const Beast = db.model(schema, documents, { search: 'text' });

  test.each(['q=red', 'q=red&realm={ne}north', 'q=red&realm=north'])(
    'refuses ?%s',
    async (query) => {
      expect(await refusals(Beast, query)).toEqual(['not_allowed q']);
    },
  );

  test('serves an equality from the client or the scope', async () => {
    const pages = [
      await Beast.apiPage('q=red&realm={exact}north'),
      await Beast.apiPage('q=red', { scope: { realm: 'north' } }),
    ];
    for (const page of pages) expect(page).toMatchObject({ total: 1, data: [{ label: 'a' }] });
  });

  test('names the key unless it is hidden', async () => {
    const shown = await Beast.apiPage('q=red').catch((error) => error);
    expect(shown.message).toContain('realm');
    expect(shown.cause.name).toBe('MongoServerError');
    const hidden = await Beast.apiPage('q=red', { hidden: ['realm'] }).catch((error) => error);
    expect(hidden.status).toBe(400);
    expect(hidden.message + JSON.stringify(hidden)).not.toContain('realm');
  });
});

test("a text search under the Stable API's strict mode is refused", async () => {
  const schema = new mongoose.Schema({ bio: String }).index({ bio: 'text' });
  const Beast = db.define(schema, { search: 'text' });
  await Beast.createIndexes();
  const strict = mongoose.createConnection(process.env.TEST_MONGODB_URI, {
    dbName: Beast.db.name,
    serverApi: { version: '1', strict: true },
    autoIndex: false,
    autoCreate: false,
  });
  try {
    const Strict = (await strict.asPromise()).model('Strict', schema, Beast.collection.name);
    expect(await rejection(Strict.apiQuery('q=red'))).toBe('not_allowed q');
    expect(await rejection(Strict.apiPage('q=red'))).toBe('not_allowed q');
  } finally {
    await strict.close();
  }
});

describe('a pattern too large for the server', () => {
  const Keeper = db.model({ name: String }, { k: { name: 'k' } });
  const Beast = db.model(
    { name: String, bio: String, keeper: { type: 'ObjectId', ref: Keeper.modelName } },
    { a: { name: 'a' } },
    { limits: { valueBytes: 100_000 }, search: ['bio'], populate: ['keeper'] },
  );

  test.each([
    ['name', 'x'.repeat(40_000)],
    ['name[starts]', `${'x'.repeat(40_000)},y`],
    ['keeper.name', 'x'.repeat(40_000)],
    ['q', 'x'.repeat(40_000)],
  ])('is refused in %s, beside a longer exact value (%#)', async (param, text) => {
    const query = `label={exact}${'y'.repeat(50_000)}&${param}=${text}`;
    expect(await refusals(Beast, query)).toEqual([`limit_exceeded ${param}`]);
  });

  test('is refused on a build that stops at 16,384 bytes', async () => {
    const errmsg = 'Regular expression is invalid: pattern string is longer than the limit';
    const error = new mongoose.mongo.MongoServerError({ code: 51091, errmsg });
    const spy = jest.spyOn(Beast.collection, 'find').mockRejectedValue(error);
    const found = await rejection(Beast.apiQuery({ bio: 'a', name: '.'.repeat(9000) }));
    spy.mockRestore();
    expect(found).toBe('limit_exceeded name');
  });

  test("stays the server's error when it is the app's own", async () => {
    const query = Beast.apiQuery('name=a').where({ bio: { $regex: 'x'.repeat(40_000) } });
    await expect(query).rejects.toMatchObject({ name: 'MongoServerError' });
  });
});

describe('a search beside a hint', () => {
  const schema = new mongoose.Schema({ bio: String });
  schema.index({ bio: 'text' });
  schema.pre('find', function () {
    this.hint({ _id: 1 });
  });
  const Beast = db.model(schema, { a: { bio: 'red' } }, { search: 'text' });

  test('is refused', async () => {
    expect(await refusals(Beast, 'q=red')).toEqual(['not_allowed q']);
  });
});

describe('other refusals', () => {
  const keys = Array.from({ length: 33 }, (_, n) => `k${n}`);
  const numbers = Object.fromEntries(keys.map((key) => [key, Number]));
  const Beast = db.model({ born: Date, bio: String, ...numbers }, { a: { born: new Date(0) } });

  test('a sort by two paths in which old data has arrays', async () => {
    await Beast.collection.insertOne({ k0: [1, 2], k1: [3, 4] });
    for (const name of ['apiQuery', 'apiPage']) {
      const run = async () => Beast[name]('sort_by=k0,k1');
      expect(await rejection(run())).toBe('not_allowed sort_by');
    }
  });

  test('more sort keys than the server takes', async () => {
    const sort_by = keys.join();
    const page = Beast.apiPage({ sort_by }, { limits: { sortKeys: 40 } });
    expect(await rejection(page)).toBe('limit_exceeded sort_by');
  });

  test('a time zone that the server does not know', async () => {
    // Which real zones it lacks depends on its version, so one is renamed on the way there.
    const { collection } = Beast;
    const aggregate = collection.aggregate.bind(collection);
    const spy = jest.spyOn(collection, 'aggregate').mockImplementation((stages, options) => {
      const renamed = JSON.stringify(stages).replaceAll('Europe/Oslo', 'Europe/Nowhere');
      return aggregate(JSON.parse(renamed), options);
    });
    const options = { timeZone: 'Europe/Oslo', facets: ['born'] };
    const found = [
      await rejection(Beast.apiAggregate('group_by=born:day', options)),
      await rejection(Beast.apiPage('facets=born:hour', options)),
    ];
    spy.mockRestore();
    expect(found).toEqual(['not_allowed group_by', 'not_allowed facets']);
  });

  test("a missing text index stays the server's error", async () => {
    await expect(Beast.apiPage('q=red', { search: 'text' })).rejects.toMatchObject({ code: 27 });
  });
});
