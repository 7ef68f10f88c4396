// One file holds all the cases, so that the cluster starts once.
import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { startCluster } from '../../scripts/mongodb/cluster';
import { resource } from '../support/http';

jest.setTimeout(120_000);

let cluster, connection, admin;
let made = 0;

beforeAll(async () => {
  cluster = await startCluster();
  connection = await mongoose.createConnection(`${cluster.uri}/app`).asPromise();
  admin = connection.getClient().db('admin');
  // The shard that goes down is the primary one, which gets whatever is not aimed.
  await admin.command({ enableSharding: 'app', primaryShard: 'first' });
});

afterEach(() => jest.restoreAllMocks());

afterAll(async () => {
  await connection?.close(true);
  await cluster?.stop();
});

const KEY = { tenant: 1, _id: 1 };
const CASELESS = { locale: 'en', strength: 2 };
const writable = ['_id', 'tenant', 'name', 'size', 'tags'];
const record = (_id, tenant, more?) => ({ _id, tenant, name: tenant, size: 1, __v: 0, ...more });

function modelOn(collection, settings = {}, prepare?) {
  const paths = { _id: String, tenant: String, name: String, size: Number, tags: [String] };
  const schema = new mongoose.Schema(paths, { autoCreate: false, ...settings });
  prepare?.(schema);
  return connection.model(`Model${made++}`, schema.plugin(apiQuery), collection);
}

const move = (name, tenant, to) =>
  admin.command({ moveChunk: `app.${name}`, find: { tenant, _id: '' }, to });

/** Tenants below "m" lie on the first shard, and the others on the second. */
async function shard(name, records = []) {
  const collection = connection.db.collection(name);
  await collection.createIndex(KEY);
  if (records.length > 0) await collection.insertMany(records);
  await admin.command({ shardCollection: `app.${name}`, key: KEY });
  const middle = { tenant: 'm', _id: new mongoose.mongo.MinKey() };
  await admin.command({ split: `app.${name}`, middle });
  await move(name, 'z', 'second');
  return collection;
}

const many = (count) =>
  Array.from({ length: count }, (_, n) =>
    record(`r${n}`, n % 2 ? 'a' : 'z', { size: n % 7, tags: [`t${n % 3}`] }),
  );

/** Answers as the server does to a user with rights on the app's database only. */
function denyConfig() {
  const { prototype } = mongoose.mongo.Collection;
  const { findOne } = prototype;
  jest.spyOn(prototype, 'findOne').mockImplementation(function (this: typeof prototype, ...args) {
    if (this.dbName !== 'config') return findOne.apply(this, args);
    return Promise.reject(new mongoose.mongo.MongoServerError({ message: 'denied', code: 13 }));
  });
}

const withHook = (schema) => schema.post('save', () => undefined);

describe('reads, with orphans left on a shard,', () => {
  let Sharded, Copy;
  beforeAll(async () => {
    await shard('reads', many(60));
    await connection.db.collection('copy').insertMany(many(60));
    [Sharded, Copy] = [modelOn('reads'), modelOn('copy')];
  });

  it.each([
    '',
    '?sort=-size,name&per_page=7&page=3',
    '?tenant=z&size={gte}3&fields=size',
    '?tags=t1&facets=size,tenant',
    '/r7',
  ])('agree with an unsharded copy: "%s"', async (url) => {
    const read = async (Model) => {
      const send = resource(Model, { writable, facets: ['size', 'tenant'] });
      const { status, body, headers } = await send('GET', url);
      return { status, body, total: headers.get('x-total-count') };
    };
    expect(await read(Sharded)).toEqual({ ...(await read(Copy)), status: 200 });
  });

  it.each([
    ['all orders', 'group_by=item.tenant', [31, 30]],
    ['all orders and two keys', 'group_by=item.tenant,kind', [31, 30]],
    ['few orders', 'group_by=item.tenant&item[in]=r1,r2', [2, 1]],
  ])('give each order one partner in a grouping of %s', async (name, url, [a, z]) => {
    const schema = new mongoose.Schema({ kind: String, item: { type: String, ref: Sharded } });
    const Order = connection.model(name, schema.plugin(apiQuery), `orders${made++}`);
    await Order.insertMany([...many(60), { _id: 'r1' }].map(({ _id }) => ({ item: _id })));
    const { data } = await Order.apiAggregate(url, { populate: ['item'] });
    expect(data).toMatchObject([
      { item_tenant: 'a', count: a },
      { item_tenant: 'z', count: z },
    ]);
  });

  it('count each record once', async () => {
    expect(await Sharded.estimatedDocumentCount()).toBeGreaterThan(60);
    expect((await Sharded.apiPage('')).total).toBe(60);
  });

  it('are explained', async () => {
    const { index, docsExamined } = await Sharded.apiExplain('tenant=z&per_page=5');
    expect({ index, docsExamined }).toEqual({ index: 'tenant_1__id_1', docsExamined: 5 });
    expect(await Sharded.apiExplain('size=3')).toMatchObject({ suggestedIndex: { size: 1 } });
  });
});

describe('writes', () => {
  let collection;
  const stored = () => collection.find().sort(KEY).toArray();
  const sizes = async () =>
    Object.fromEntries((await stored()).map(({ tenant, _id, size }) => [`${tenant}/${_id}`, size]));

  beforeAll(async () => {
    collection = await shard('writes');
  });
  beforeEach(async () => {
    await collection.deleteMany({});
    await collection.insertMany([record('twin', 'a'), record('twin', 'z'), record('one', 'z')]);
  });

  describe.each([
    ['a declared shard key', { settings: { shardKey: KEY } }],
    ['no declared shard key', {}],
    ['a hook, so that the record is read back', { prepare: withHook }],
    ['no right to read the config database', { prepare: withHook, before: denyConfig }],
    ['a collation', { options: { collation: CASELESS, scope: { name: { $in: ['A', 'Z'] } } } }],
  ])('with %s', (_, { settings, prepare, before, options }) => {
    let send;
    beforeEach(() => {
      before?.();
      send = resource(modelOn('writes', settings, prepare), { writable, ...options });
    });

    it('change one of two records with an id, and answer with it', async () => {
      const { status, body } = await send('PATCH', '/twin', { size: 2 });
      expect({ status, size: body.size }).toEqual({ status: 200, size: 2 });
      const untouched = { 'a/twin': 1, 'z/twin': 1, 'z/one': 1 };
      expect(await sizes()).toEqual({ ...untouched, [`${body.tenant}/twin`]: 2 });
    });

    it('remove one of them', async () => {
      const { body } = await send('DELETE', '/twin');
      expect(await sizes()).toEqual({ [body.tenant === 'a' ? 'z/twin' : 'a/twin']: 1, 'z/one': 1 });
    });

    it('create, replace, and change and remove many', async () => {
      const both = ['a', 'z'].map((tenant) => ({ _id: 'new', tenant, name: tenant, size: 5 }));
      expect(await send('POST', '', both)).toMatchObject({ status: 201, body: both });
      const whole = { tenant: 'z', name: 'z', size: 3 };
      expect(await send('PUT', '/one', whole)).toMatchObject({ status: 200, body: whole });
      expect(await send('PATCH', '?size=1', { size: 4 })).toMatchObject({ status: 200 });
      expect(await send('DELETE', '?size=5')).toMatchObject({ status: 200 });
      expect(await sizes()).toEqual({ 'a/twin': 4, 'z/twin': 4, 'z/one': 3 });
    });
  });

  it.each(['a', 'z'])('load again only the twin that has changed, in %s', async (tenant) => {
    let saves = 0;
    const Model = modelOn('writes', {}, (schema) =>
      schema.pre('save', async () => {
        if (saves++ === 0)
          await collection.updateOne({ tenant, _id: 'twin' }, { $inc: { __v: 1 } });
      }),
    );
    const { status } = await resource(Model, { writable })('PATCH', '?_id=twin', { size: 2 });
    expect({ status, saves }).toEqual({ status: 200, saves: 3 });
    expect(await sizes()).toEqual({ 'a/twin': 2, 'z/twin': 2, 'z/one': 1 });
  });

  it('stop waiting for a lock at maxTimeMS', async () => {
    jest.spyOn(console, 'error').mockImplementation(() => undefined);
    const send = resource(modelOn('writes'), { writable, maxTimeMS: 1000 });
    const session = await connection.startSession();
    session.startTransaction();
    await collection.updateOne({ tenant: 'z', _id: 'one' }, { $inc: { __v: 1 } }, { session });
    const bulk = await send('PATCH', '?tenant=z', { size: 2 });
    const single = await send('PATCH', '/one', { size: 2 });
    await session.commitTransaction();
    await session.endSession();
    expect({ bulk, single }).toMatchObject({
      bulk: { status: 503 },
      single: { status: 503, body: { code: 'unknown_outcome' } },
    });
    expect(await sizes()).toEqual({ 'a/twin': 1, 'z/twin': 1, 'z/one': 1 });
  });

  it('store nothing once the signal has fired', async () => {
    const caller = new AbortController();
    const Model = modelOn('writes', {}, (schema) => schema.pre('save', () => caller.abort()));
    const saved = Model.apiUpdate('one', { size: 2 }, { writable, signal: caller.signal });
    await expect(saved).rejects.toMatchObject({ name: 'AbortError' });
    expect(await sizes()).toEqual({ 'a/twin': 1, 'z/twin': 1, 'z/one': 1 });
  });

  it('move records to another shard with their key', async () => {
    await collection.deleteOne({ tenant: 'a', _id: 'twin' });
    const send = resource(modelOn('writes'), { writable });
    expect(await send('PATCH', '?tenant=z', { tenant: 'b' })).toMatchObject({ status: 200 });
    expect(await send('PATCH', '/one', { tenant: 'y' })).toMatchObject({ status: 200 });
    expect(await sizes()).toEqual({ 'b/twin': 1, 'y/one': 1 });
  });
});

it("imports into one tenant's shard, where another has the same ids", async () => {
  const collection = await shard('imports', [record('r1', 'a')]);
  await collection.insertOne(record('r1', 'z'));
  const options = { writable: ['_id', 'size'], scope: { tenant: 'z' }, set: { tenant: 'z' } };
  const result = await modelOn('imports').apiImport('_id,size\nr1,5\nr2,6\nr3,7\n', {}, options);
  expect(result).toMatchObject({ created: 2, updated: 1 });
  const stored = await collection.find().sort(KEY).toArray();
  expect(stored.map(({ tenant, _id, size }) => `${tenant} ${_id} ${size}`)).toEqual([
    'a r1 1',
    'z r1 5',
    'z r2 6',
    'z r3 7',
  ]);
});

it('loses no write and no record while a chunk moves', async () => {
  const collection = await shard('moving', many(40));
  const Model = modelOn('moving');
  const send = resource(Model, { writable });
  const chunk = { isMoving: true };
  const moved = move('moving', 'a', 'second').finally(() => (chunk.isMoving = false));
  const seen = { statuses: new Set(), totals: new Set() };
  let rounds = 0;
  while (chunk.isMoving) {
    const add = [{ op: 'add', path: '/tags/-', value: String(rounds++) }];
    seen.statuses.add((await send('PATCH', '/r1', add)).status);
    seen.totals.add((await Model.apiPage('')).total);
  }
  await moved;
  expect(seen).toEqual({ statuses: new Set([200]), totals: new Set([40]) });
  expect((await collection.findOne({ _id: 'r1' })).tags).toHaveLength(rounds + 1);
});

// Last, since the shard stays down. Whatever is served here has reached one shard only.
describe('with one shard down', () => {
  const sendAs = (tenant, maxTimeMS) =>
    resource(modelOn('tenants', {}, withHook), {
      writable: ['_id', 'name', 'size'],
      scope: { tenant, size: { $lt: 100 } },
      set: { tenant },
      maxTimeMS,
    });

  beforeAll(async () => {
    const collection = await shard('tenants', many(10));
    await collection.find().toArray();
    await cluster.stopShard('first');
  });

  it('serves the tenant of the other shard', async () => {
    const send = sendAs('z', 5000);
    const failures = jest.spyOn(console, 'error');
    const statusOf = async (...request) => (await send(...request)).status;
    expect({
      list: await statusOf('GET', '?sort=size'),
      get: await statusOf('GET', '/r0'),
      create: await statusOf('POST', '', { _id: 'new', size: 50 }),
      update: await statusOf('PATCH', '/r0', { size: 50 }),
      outOfScope: await statusOf('PATCH', '/r0', { size: 500 }),
      updateMany: await statusOf('PATCH', '?size=50', { size: 60 }),
      deleteMany: await statusOf('DELETE', '?size=60'),
      delete: await statusOf('DELETE', '/r2'),
      failures: failures.mock.calls,
    }).toEqual({
      ...{ list: 200, get: 200, create: 201, update: 200, outOfScope: 403 },
      ...{ updateMany: 200, deleteMany: 200, delete: 200, failures: [] },
    });
  });

  it('gives its own tenant a 503', async () => {
    jest.spyOn(console, 'error').mockImplementation(() => undefined);
    const send = sendAs('a', 500);
    expect({
      list: (await send('GET')).status,
      update: (await send('PATCH', '/r1', { size: 2 })).status,
    }).toEqual({ list: 503, update: 503 });
  });
});
