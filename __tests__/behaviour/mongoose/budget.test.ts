import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { direct, resource, until, useHandlers } from '../../support/http';

const db = useDatabase();
const handlers = useHandlers();
const numbered = (count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`n${n}`, make(n)]));

describe('cancelling a read', () => {
  // Left alone, each find would outlast the test.
  const schema = new mongoose.Schema({ n: Number });
  schema.pre('find', function () {
    this.$where('sleep(200) || true');
  });
  const Slow = db.model(
    schema,
    numbered(400, (n) => ({ n })),
    { maxTimeMS: 0, maxPerPage: 400 },
  );
  const Owner = db.model({ pet: { type: 'ObjectId', ref: Slow.modelName } }, {});

  async function running() {
    const ns = Slow.collection.collection.namespace;
    const { inprog } = await db.connection.db.admin().command({ currentOp: 1, active: true, ns });
    return inprog.length;
  }

  async function cancelMidway(read) {
    const controller = new AbortController();
    const outcome = read(controller.signal).catch((error) => error);
    await until(running);
    controller.abort();
    await until(async () => (await running()) === 0);
    return [await outcome, controller.signal.reason];
  }

  test.each([
    ['apiQuery', (signal) => Slow.apiQuery('per_page=400', { signal }).exec()],
    ['apiPage', (signal) => Slow.apiPage('per_page=400', { signal })],
    ['apiAggregate', (signal) => Slow.apiAggregate('group_by=n', { signal })],
  ])('%s ends on the server, and rejects with the reason', async (_, read) => {
    const [outcome, reason] = await cancelMidway(read);
    expect(outcome).toBe(reason);
  });

  test('reaches a populate', async () => {
    const pets = await Slow.collection.find().toArray();
    await Owner.insertMany(pets.map(({ _id }) => ({ pet: _id })));
    const [outcome, reason] = await cancelMidway((signal) =>
      Owner.apiQuery('populate=pet&per_page=400', {
        populate: ['pet'],
        maxPerPage: 400,
        maxTimeMS: 0,
        signal,
      }).exec(),
    );
    expect(outcome).toBe(reason);
  });

  describe.each(handlers)('%s', (_, serve) => {
    test.each(['?per_page=400', '?format=csv'])('a client leaves %s', async (query) => {
      const onError = jest.fn();
      const get = serve(Slow, { onError, maxExport: 1000 });
      await cancelMidway((signal) => get(query, { signal }));
      expect(onError).not.toHaveBeenCalled();
    });

    test('a client leaves while the option signal is set too', async () => {
      const onError = jest.fn();
      const get = serve(Slow, { onError, signal: new AbortController().signal });
      await cancelMidway((signal) => get('?per_page=400', { signal }));
      expect(onError).not.toHaveBeenCalled();
    });

    test('the option signal fires while the client waits', async () => {
      const [response] = await cancelMidway((signal) => serve(Slow, { signal })('?per_page=400'));
      expect(response).toMatchObject({ status: 503 });
    });
  });

  test('a signal that has fired sends nothing', async () => {
    const signal = AbortSignal.abort();
    const sent = await db.commands(async () => {
      await expect(Slow.apiPage('', { signal })).rejects.toBe(signal.reason);
      await expect(Slow.apiQuery('', { signal }).exec()).rejects.toBe(signal.reason);
    });
    expect(sent).toEqual([]);
  });
});

test.each([
  ['pre', 503, 0],
  ['post', 201, 1],
])('a signal that fires in a %s hook gives a write the status %d', async (when, status, stored) => {
  const controller = new AbortController();
  const schema = new mongoose.Schema({ n: Number });
  schema[when]('save', () => controller.abort());
  const Counter = db.define(schema);
  const send = resource(Counter, { writable: ['n'], signal: controller.signal });
  expect(await send('POST', '', { n: 1 })).toMatchObject({ status });
  expect(await Counter.countDocuments()).toBe(stored);
});

describe('maxTimeMS', () => {
  const schema = new mongoose.Schema({ name: String });
  schema.pre('find', () => sleep(600));
  const Late = db.model(schema, {});
  const Owner = db.model({ pet: { type: 'ObjectId', ref: Late.modelName } }, {});
  const options = { populate: ['pet'], maxTimeMS: 500 };
  beforeAll(async () => Owner.create({ pet: await Late.create({ name: 'x' }) }));

  test.each(['apiQuery', 'apiPage'])('counts for all commands of %s together', async (name) => {
    await expect(Owner[name]('populate=pet', options)).rejects.toMatchObject({ code: 50 });
  });

  test('runs out as a 503 that says when to come back', async () => {
    const { status, headers } = await direct(Owner, options)('?populate=pet');
    expect([status, headers.get('retry-after')]).toEqual([503, '1']);
  });

  test('starts anew with each run of a Query', async () => {
    const query = Owner.apiQuery('', options);
    await query;
    await sleep(600);
    expect(await query.clone()).toHaveLength(1);
  });

  test("leaves out the time that an export's reader and hooks take", async () => {
    const response = await direct(Owner, { ...options, maxExport: 10 })(
      '?populate=pet&format=ndjson',
    );
    expect(JSON.parse(await response.text()).pet.name).toBe('x');
  });
});

describe('one call has at most four commands under way', () => {
  const Pet = db.model({ name: String }, { a: { name: 'a' } });
  const paths = Object.keys(numbered(10, () => 0));
  const Owner = db.model(
    numbered(10, () => ({ type: 'ObjectId', ref: Pet.modelName })),
    {},
    { populate: paths, facets: paths, limits: { lookups: 10 } },
  );
  beforeAll(async () => {
    const { _id } = await Pet.findOne();
    await Owner.create(numbered(10, () => _id));
  });

  async function mostAtOnce(action) {
    const client = db.connection.getClient();
    let [now, most] = [0, 0];
    const take = () => (most = Math.max(most, ++now));
    const give = () => now--;
    client.on('connectionCheckOutStarted', take).on('connectionCheckedIn', give);
    const result = await action();
    client.off('connectionCheckOutStarted', take).off('connectionCheckedIn', give);
    return { result, most };
  }

  test('for facets', async () => {
    const { result, most } = await mostAtOnce(() => Owner.apiPage(`facets=${paths}`));
    expect([Object.keys(result.facets), most]).toEqual([paths, 4]);
  });

  test("for Mongoose's populates", async () => {
    const { result, most } = await mostAtOnce(() => Owner.apiQuery(`populate=${paths}`));
    expect(paths.map((path) => result[0][path].name).join('')).toBe('aaaaaaaaaa');
    expect(most).toBe(4);
  });
});

describe.each(handlers)("%s under Mongoose's debug log", (_, serve) => {
  const Pet = db.model({ name: String }, { a: { name: 'a' } });

  test('answers, though the log prints the signal of each command', async () => {
    const log = new PassThrough({ encoding: 'utf8' });
    Pet.base.set('debug', log);
    const response = await serve(Pet)('?name=a').finally(() => Pet.base.set('debug', false));
    expect(await response.json()).toMatchObject({ data: [{ name: 'a' }], total: 1 });
    expect(log.read()).toContain(`${Pet.collection.name}.find(`);
  });
});
