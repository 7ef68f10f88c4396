import mongoose from 'mongoose';
import { fetchResourceHandler, resourceHandler } from 'mongoose-api-query/http';
import { withLogging } from '../../support/apps';
import { objectId, useDatabase } from '../../support/database';
import { resource, sender } from '../../support/http';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const hidden = { type: String, select: false };
const scene = scenesIn(db);

describe('values', () => {
  const definition = {
    n: Number,
    at: Date,
    ok: Boolean,
    big: BigInt,
    money: 'Decimal128',
    key: 'UUID',
    bytes: Buffer,
    grid: [[Number]],
    counts: { type: Map, of: Number },
    parts: [{ at: Date }],
    t: { type: String, alias: 'title' },
  };
  const uuid = '3f2504e0-4f89-41d3-9a0c-0305e82c3301';

  test('are cast to every type, and what was read can be put back', async () => {
    const { send } = await scene(definition, {});
    const given = {
      n: '1e3',
      at: 'March 1, 2020',
      ok: 'no',
      big: '9007199254740993',
      money: '1.5',
      key: uuid,
      bytes: 'aGk=',
      grid: [['1']],
      counts: { a: '2' },
      title: 'x',
    };
    const { status, body } = await send('PATCH', ONE, given);
    expect({ status, body }).toMatchObject({
      status: 200,
      body: {
        n: 1000,
        at: '2020-03-01T00:00:00.000Z',
        ok: false,
        big: given.big,
        money: '1.5',
        key: uuid,
        bytes: { data: [104, 105] },
        grid: [[1]],
        counts: { a: 2 },
        t: 'x',
      },
    });
    expect((await send('PUT', ONE, body)).body).toEqual({ ...body, __v: 2 });
    expect((await send('PATCH', ONE, { counts: { a: null, b: 1 } })).body.counts).toEqual({ b: 1 });
  });

  test('are refused as in a filter, with one issue for each', async () => {
    const { send } = await scene(definition, {});
    const given = {
      n: '12abc',
      at: '2024-02-30',
      ok: 'maybe',
      big: 2 ** 60,
      grid: [1],
      counts: { 'a.b': 1, c: 'x' },
      parts: [{ at: 'soon' }, 5],
      title: {},
    };
    expect(faultsOf(await send('POST', '', given))).toBe(
      '422 n at ok big grid.0 counts.a.b counts.c parts.0.at parts.1 title',
    );
  });
});

describe('what a body cannot see or set', () => {
  const key = new Schema({ label: String, code: { ...hidden, set: (text) => `hashed ${text}` } });
  const definition = () => ({
    home: { city: String, alarm: hidden },
    desk: new Schema({ n: Number, pin: hidden }),
    rooms: { type: Map, of: new Schema({ n: Number, safe: String }) },
    keys: [key],
    plain: [new Schema({ n: Number, code: hidden }, { _id: false })],
    any: {},
  });
  const stored = {
    home: { city: 'Oslo', alarm: 'H1' },
    desk: { _id: objectId(5), n: 1, pin: 'H2' },
    rooms: { a: { _id: objectId(6), n: 1, safe: 'H3' } },
    keys: [1, 2].map((n) => ({ _id: objectId(n), label: `k${n}`, code: `H4${n}` })),
    plain: [{ n: 1, code: 'H5' }],
    any: { a: 1, token: 'H6' },
  };
  const options = { hidden: ['any.token', 'rooms.$*.safe'] };
  const secretsIn = (value) =>
    JSON.stringify(value)
      .match(/"[^"]*H\d+"/g)
      ?.sort()
      .join();

  test.each([
    ['PATCH', { home: null, desk: null, any: null, rooms: { a: null } }],
    [
      'PATCH',
      {
        home: { city: 'Rome' },
        desk: { n: 2 },
        any: { a: null, b: [1] },
        rooms: { a: { n: 2 }, b: { n: 3 } },
      },
    ],
    [
      'PATCH',
      {
        keys: [{ _id: objectId(2) }, { label: 'new' }, { id: objectId(1), label: 'gate' }],
        plain: [{ n: 7 }, { n: 1 }],
      },
    ],
    [
      'PATCH',
      [
        { op: 'replace', path: '/plain/0/n', value: 9 },
        { op: 'move', from: '/keys/0', path: '/keys/1' },
        { op: 'remove', path: '/any/a' },
      ],
    ],
    ['PUT', { keys: [{ _id: objectId(1) }, { _id: objectId(2) }], plain: [{ n: 1 }] }],
  ])('stays through %s %j', async (method, body) => {
    const { send, read } = await scene(definition(), stored, options);
    const answer = await send(method, ONE, body);
    expect({
      status: answer.status,
      shown: secretsIn(answer.body),
      stored: secretsIn(await read()),
    }).toEqual({ status: 200, shown: undefined, stored: secretsIn(stored) });
  });

  test('is refused like a path that does not exist', async () => {
    const { send } = await scene(definition(), stored, options);
    const answer = async (name, value) =>
      JSON.stringify((await send('PATCH', ONE, { home: { [name]: value } })).body).replaceAll(
        name,
        'it',
      );
    expect({ set: await answer('alarm', 'H1'), removed: await answer('alarm', null) }).toEqual({
      set: await answer('blarm', 'H1'),
      removed: await answer('blarm', null),
    });
    expect(
      faultsOf(await send('PATCH', ONE, { any: { token: 'x' }, rooms: { a: { safe: 'x' } } })),
    ).toBe('422 any.token rooms.a.safe');
  });

  test('a writable child does not let a body add or remove elements', async () => {
    const { send } = await scene(definition(), stored, { writable: ['keys.label'] });
    const keys = (await send('GET', ONE)).body.keys;
    expect(faultsOf(await send('PATCH', ONE, { keys: keys.slice(1) }))).toBe('422 keys');
    expect(
      (await send('PATCH', ONE, { keys: keys.map((one) => ({ ...one, label: 'x' })) })).body.keys[1]
        .label,
    ).toBe('x');
  });

  test('an old hidden value that fails its validator neither blocks a write nor shows', async () => {
    const { send } = await scene(
      { n: Number, pin: { ...hidden, minlength: 9 }, salt: { ...hidden, required: true } },
      { pin: 'H1' },
    );
    expect((await send('PATCH', ONE, { n: 1 })).status).toBe(200);
  });

  test('an old value of another type blocks no write, and stays until it is replaced', async () => {
    const old = { n: 'abc', home: { at: 'soon' }, parts: [{ _id: objectId(2), n: 'x' }] };
    const { send, read } = await scene(
      {
        label: String,
        n: { type: Number, default: 1 },
        home: { at: Date },
        parts: [{ n: Number }],
      },
      old,
    );
    expect((await send('PATCH', ONE, { label: 'a' })).status).toBe(200);
    expect(await read()).toMatchObject({ ...old, label: 'a' });
    expect((await send('PATCH', ONE, { n: 5 })).status).toBe(200);
    expect(await read()).toMatchObject({ ...old, n: 5 });
  });

  test('a path that toJSON strips survives a PUT of what was read', async () => {
    const transform = (_, { pin, n, ...json }) => ({ ...json, n, double: n * 2 });
    const { send, read } = await scene(
      new Schema({ n: Number, pin: String }, { toJSON: { transform } }),
      { n: 1, pin: 'kept' },
    );
    const { body } = await send('GET', ONE);
    expect((await send('PUT', ONE, { ...body, n: 2 })).body.double).toBe(4);
    expect((await read()).pin).toBe('kept');
  });
});

test('immutable paths, defaults under PUT, and a parent that is stored as another type', async () => {
  const { send, read } = await scene(
    {
      code: { type: String, immutable: true },
      size: { type: Number, default: 3, required: true },
      home: { city: String },
    },
    { code: 'a', size: 9, home: null },
  );
  expect(faultsOf(await send('PATCH', ONE, { code: 'b' }))).toBe('422 code');
  expect((await send('PUT', ONE, { home: { city: 'Oslo' } })).status).toBe(200);
  expect(await read()).toMatchObject({ code: 'a', size: 3, home: { city: 'Oslo' } });
  expect((await send('POST', '', { code: 'b' })).body.code).toBe('b');
});

test('discriminators', async () => {
  const Pet = db.define(new Schema({ name: String }, { discriminatorKey: 'kind' }));
  Pet.discriminator('WrittenDog', new Schema({ tricks: { type: Number, required: true } }), 'dog');
  const send = resource(Pet, { writable: ['name', 'kind', 'tricks'] });
  const { body } = await send('POST', '', { kind: 'dog', tricks: 2 });
  expect((await send('PATCH', `/${body._id}`, { tricks: 3 })).body).toMatchObject({
    kind: 'dog',
    tricks: 3,
  });
  const refused = [
    await send('POST', '', { tricks: 2 }),
    await send('POST', '', { kind: 'cat' }),
    await send('POST', '', { kind: 'dog' }),
    await send('PATCH', `/${body._id}`, { kind: null }),
  ];
  expect(refused.map(faultsOf)).toEqual(['422 tricks', '422 kind', '422 tricks', '422 kind']);
});

describe('the scope', () => {
  const options = { scope: { shop: 'a' } };

  test('is checked after the save hooks, with logging on', async () => {
    const schema = new Schema({ shop: String, n: Number }).pre('save', function () {
      this.shop = this.n > 5 ? 'b' : 'a';
    });
    const { send, Model } = await scene(schema, { shop: 'a' }, { ...options, writable: ['n'] });
    const { result } = await withLogging(async () => [
      await send('POST', '', { n: 1 }),
      await send('POST', '', { n: 9 }),
      await send('PATCH', ONE, { n: 9 }),
    ]);
    expect({
      statuses: result.map(({ status }) => status),
      inOtherShop: await Model.countDocuments({ shop: 'b' }),
    }).toEqual({ statuses: [201, 403, 403], inOtherShop: 0 });
  });

  test.each([
    ['PATCH', {}],
    ['DELETE', {}],
    ['DELETE', { remove: (doc) => doc.set('n', 7).save() }],
    ['DELETE', { remove: (doc) => doc.updateOne({ n: 7 }) }],
  ])('holds when the record leaves it during a %s', async (method, more) => {
    const schema = new Schema({ shop: String, n: Number });
    const leave = () => Model.collection.updateMany({}, { $set: { shop: 'b' } });
    schema.pre(
      ['save', 'deleteOne', 'updateOne'],
      { document: true, query: false },
      async () => void (await leave()),
    );
    const { send, read, Model } = await scene(schema, { shop: 'a', n: 1 }, { ...options, ...more });
    expect({
      status: (await send(method, ONE, { n: 2 })).status,
      stored: (await read()).n,
    }).toEqual({ status: 404, stored: 1 });
  });

  test('follows a collation', async () => {
    const { send } = await scene(
      { shop: String, n: Number },
      { shop: 'A' },
      { ...options, collation: { locale: 'en', strength: 2 } },
    );
    expect({
      patch: (await send('PATCH', ONE, { n: 1 })).status,
      delete: (await send('DELETE', ONE)).status,
      getAfter: (await send('GET', ONE)).status,
    }).toEqual({ patch: 200, delete: 200, getAfter: 404 });
  });

  test('holds for references, in arrays too, but only for new ones', async () => {
    const Team = db.define({ open: Boolean }, { scope: { open: true } });
    await db.seed(Team, {
      open: { _id: objectId(1), open: true },
      shut: { _id: objectId(2), open: false },
    });
    const ref = { type: 'ObjectId', ref: Team.modelName };
    const { send } = await scene(
      { team: ref, jobs: [{ team: ref }], n: Number },
      { team: objectId(2) },
    );
    expect(
      faultsOf(await send('PATCH', ONE, { jobs: [{ team: objectId(1) }, { team: objectId(2) }] })),
    ).toBe('422 jobs.team');
    expect(
      (
        await send('PUT', ONE, {
          team: objectId(2),
          jobs: [{ team: { _id: objectId(1), open: false } }],
        })
      ).status,
    ).toBe(200);
  });
});

describe.each([
  ['a version key', {}],
  ['none', { versionKey: false }],
])('concurrent updates with %s', (_, settings) => {
  test('lose nothing', async () => {
    const { send, read } = await scene(new Schema({ tags: [String], any: {} }, settings), {
      tags: [],
    });
    const answers = await Promise.all(
      Array.from({ length: 16 }, (_, n) =>
        send(
          'PATCH',
          ONE,
          n % 2 ? [{ op: 'add', path: '/tags/-', value: `t${n}` }] : { any: { [`k${n}`]: n } },
        ),
      ),
    );
    const { tags, any } = await read();
    expect({
      failed: answers.filter(({ status }) => status !== 200),
      tags: tags.length,
      keys: Object.keys(any).length,
    }).toEqual({ failed: [], tags: 8, keys: 8 });
  });

  test('have one winner for one ETag, whatever fields it was read with', async () => {
    const { send } = await scene(new Schema({ n: Number, m: Number }, settings), { n: -1, m: 0 });
    const headers = { 'if-match': (await send('GET', `${ONE}?fields=m`)).headers.get('etag') };
    const answers = await Promise.all([1, 2, 3, 4].map((n) => send('PATCH', ONE, { n }, headers)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
    expect((await send('DELETE', ONE, undefined, headers)).status).toBe(412);
    const etag = answers.find(({ status }) => status === 200).headers.get('etag');
    expect((await send('GET', ONE, undefined, { 'if-none-match': etag })).status).toBe(304);
  });
});

describe('an id that the client chooses', () => {
  const sendFor = () =>
    resource(db.define({ _id: String, label: String }), {
      writable: ['_id', 'label'],
      upsert: true,
    });

  test('is required where nothing else gives one', async () => {
    const send = sendFor();
    expect(faultsOf(await send('POST', '', { label: 'a' }))).toBe('422 _id');
    expect(faultsOf(await send('POST', '', [{ _id: 'a' }, {}]))).toBe('422 1._id');
    expect((await send('GET', '')).body.data).toEqual([]);
  });

  test('is the same in the URL and the body of an upsert', async () => {
    const send = sendFor();
    expect(faultsOf(await send('PUT', '/a', { _id: 'b' }))).toBe('422 _id');
    expect((await send('PUT', '/a', { _id: 'a' })).status).toBe(201);
    expect((await send('GET', '')).body.data).toEqual([{ _id: 'a', __v: 0 }]);
  });
});

describe('bulk', () => {
  test('with no transaction, a failed update says how far it got', async () => {
    const { send, Model } = await scene(
      { code: { type: String, unique: true }, n: Number },
      { code: 'a', n: 1 },
    );
    await Model.create({ code: 'b', n: 1 });
    const { status, body } = await send('PATCH', '?n=1', { code: 'same' });
    const { setName } = await db.connection.db.admin().command({ hello: 1 });
    expect({ status, count: body.count }).toEqual({ status: 409, count: setName ? undefined : 1 });
  });

  test.each([
    '',
    '?n={gte}{lt}5',
    '?n=1&label=,',
    '?n=1&sort_by=n',
    '?n=1&perPage=1',
    '?n=1&label',
    '?label.length=1',
  ])('DELETE %s is refused', async (query) => {
    const { send, read } = await scene({ n: Number }, { n: 1 });
    expect({ status: (await send('DELETE', query)).status, stored: (await read()).n }).toEqual({
      status: 400,
      stored: 1,
    });
  });
});

describe('bodies', () => {
  const latin = Buffer.from('{"label":"é€"}'.replace('€', '\x80'), 'latin1');
  const typed = (charset) => ({ 'content-type': `application/json; charset=${charset}` });
  test.each([
    ['a byte order mark', Buffer.from('\ufeff{"label":"é€"}'), {}, 'é€'],
    ['UTF-16', Buffer.from('\ufeff{"label":"é€"}', 'utf16le'), {}, 'é€'],
    ['a declared charset', latin, typed('windows-1252'), 'é€'],
    ['an undeclared one', latin, {}, 400],
    ['an unknown one', latin, typed('klingon'), 415],
    ['compression', '{}', { 'content-encoding': 'gzip' }, 415],
    ['deep nesting', '['.repeat(100_000) + ']'.repeat(100_000), {}, 400],
    ['no object', '5', {}, 422],
  ])('with %s', async (_, bytes, headers, expected) => {
    const { status, body } = await (await scene({}, {})).send('POST', '', bytes, headers);
    expect(status === 201 ? body.label : status).toBe(expected);
  });

  test('an endless one is refused after the limit', async () => {
    const { Model } = await scene({}, {});
    let sent = 0;
    const body = new ReadableStream({
      pull: (controller) => controller.enqueue((sent++, new Uint8Array(1000).fill(32))),
    });
    const handler = fetchResourceHandler(Model, {
      operations: ['create'],
      writable: ['label'],
      limits: { bodyBytes: 5000 },
    });
    const { status } = await handler(
      new Request('http://localhost/', {
        method: 'POST',
        body,
        duplex: 'half',
        headers: typed('utf-8'),
      }),
    );
    expect({ status, hasStoppedEarly: sent < 10 }).toEqual({ status: 413, hasStoppedEarly: true });
  });

  test('a JSON Patch cannot grow a record by copying', async () => {
    const { send } = await scene({ any: {} }, { any: { list: ['x'.repeat(1000)] } });
    const patch = Array.from({ length: 40 }, () => ({
      op: 'copy',
      from: '/any/list',
      path: '/any/list/-',
    }));
    expect((await send('PATCH', ONE, patch)).body.code).toBe('limit_exceeded');
  });

  test('a form has lists, nested names and blank fields', async () => {
    const { send } = await scene(
      { n: Number, tags: [String], parts: [{ n: Number }] },
      { n: 1 },
      { forms: true },
    );
    const { body } = await send('PATCH', ONE, 'n=&tags=a&parts[0][n]=5', {
      'content-type': 'application/x-www-form-urlencoded',
    });
    expect({ n: body.n, tags: body.tags, part: body.parts[0].n }).toEqual({
      n: undefined,
      tags: ['a'],
      part: 5,
    });
  });
});

test('an options function is told the operation, under a path that it gives itself', async () => {
  const { Model } = await scene({}, {});
  const calls = [];
  const options = (_, call) => (
    calls.push(call),
    { path: '/shops/:shop/things', operations: ['list', 'get', 'createMany'], writable: ['label'] }
  );
  const send = sender('http://localhost/shops/7/things', fetchResourceHandler(Model, options));
  const last = async (...request) => ({
    status: (await send(...request)).status,
    told: calls.at(-1),
  });
  expect({
    list: await last('GET', ''),
    get: await last('GET', ONE),
    createMany: await last('POST', '/', [{}]),
    create: await last('POST', '', {}),
  }).toEqual({
    list: { status: 200, told: { operation: 'list' } },
    get: { status: 200, told: { operation: 'get', id: ONE.slice(1) } },
    createMany: { status: 201, told: { operation: 'createMany' } },
    create: { status: 405, told: { operation: 'create' } },
  });
  expect({
    deeperUrl: (await send('GET', `${ONE}/more`)).status,
    allow: (await send('OPTIONS', ONE)).headers.get('allow'),
  }).toEqual({ deeperUrl: 404, allow: 'GET, HEAD, OPTIONS' });
});

test("mistakes in the options are TypeErrors, and a static of the app's wins", async () => {
  const Model = db.define(new Schema({}, { statics: { apiGet: () => 'mine' } }));
  expect(() => resourceHandler(Model, { operations: ['create'] })).toThrow(/writable/);
  await expect(Model.apiCreate({}, { writable: ['lable'] })).rejects.toThrow(/writable.*label/);
  await expect(Model.apiCreate({}, { writable: [], set: { label: undefined } })).rejects.toThrow(
    /set\.label/,
  );
  expect(Model.apiGet()).toBe('mine');
});
