import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);
const hidden = { type: String, select: false };
const add = (path, value) => [{ op: 'add', path: `/${path}/-`, value }];

describe('defaults', () => {
  test('see the other values of a new record, and give way to the body', async () => {
    const { send, Model } = await scene(
      {
        name: String,
        owner: String,
        slug: {
          type: String,
          default() {
            return `${this.owner}/${this.name.toLowerCase()}`;
          },
        },
        counts: { type: Map, of: Number, default: () => ({ a: 1 }) },
      },
      {},
      { set: { owner: 'me' } },
    );
    const { body } = await send('POST', '', { name: 'Ab', counts: { b: 2 } });
    const { slug, counts } = await Model.collection.findOne({ name: body.name });
    expect({ slug, counts }).toEqual({ slug: 'me/ab', counts: { b: 2 } });
  });

  test('of unwritable paths can be sent in a new record', async () => {
    const definition = { n: Number, role: { type: String, default: 'user' }, tags: [String] };
    const { send } = await scene(definition, {}, { writable: ['n'] });
    expect((await send('POST', '', { role: 'user', tags: [] })).status).toBe(201);
    expect(faultsOf(await send('POST', '', { role: 'admin', tags: ['a'] }))).toBe(
      '422 not_allowed: role tags',
    );
  });

  test('that an old record lacks do not keep it from being sent back', async () => {
    const { send, read } = await scene(
      {
        n: Number,
        luck: { type: Number, default: Math.random },
        parts: [{ n: Number, pin: hidden }],
      },
      {
        parts: [
          { n: 1, pin: 'a' },
          { n: 2, pin: 'b' },
        ],
      },
      { writable: ['n', 'parts'] },
    );
    const { body } = await send('GET', ONE);
    const changed = { ...body, n: 1, luck: 7, parts: body.parts.toReversed() };
    expect((await send('PUT', ONE, changed)).status).toBe(200);
    const { luck, parts } = await read();
    expect({ hasLuckOfBody: luck === 7, pins: parts.map(({ pin }) => pin) }).toEqual({
      hasLuckOfBody: false,
      pins: ['b', 'a'],
    });
  });
});

describe('validators', () => {
  test('of a subdocument or an array run when a value inside it changes', async () => {
    const range = new Schema({ from: Number, to: Number });
    const isInOrder = ({ from, to }) => from <= to;
    const one = { _id: objectId(2), from: 1, to: 2 };
    const { send } = await scene(
      {
        range: { type: range, validate: isInOrder },
        all: { type: [range], validate: (list) => list.every(isInOrder) },
      },
      { range: one, all: [one] },
    );
    const patch = (from) => send('PATCH', ONE, { range: { from }, all: [{ ...one, from }] });
    // The versions of Mongoose validate in different orders.
    expect(faultsOf(await patch(9))).toMatch(/^422 invalid_value: (?:range all|all range)$/);
    expect((await patch(0)).body).toMatchObject({ range: { from: 0, to: 2 }, all: [{ from: 0 }] });
  });

  test.each([
    ['{VALUE} is too long', 'expected a value that this path can hold'],
    ['too long', 'too long'],
  ])('show no hidden value through the message "%s"', async (message, shown) => {
    const validate = { validator: (list) => list.length < 2, message };
    const { send } = await scene(
      { items: { type: [{ n: Number, pin: hidden }], validate } },
      { items: [{ _id: objectId(2), pin: 'H1' }] },
    );
    const { body } = await send('PATCH', ONE, add('items', { n: 1 }));
    expect(JSON.stringify(body)).not.toContain('H1');
    expect(body.issues[0].message).toContain(shown);
  });

  test('refuse a body that makes a hidden path required', async () => {
    const { send, read } = await scene(
      {
        via: String,
        pin: {
          ...hidden,
          required() {
            return this.via === 'local';
          },
        },
      },
      { via: 'mail' },
    );
    expect(faultsOf(await send('POST', '', { via: 'local' }))).toBe('422 invalid_value: body');
    expect(faultsOf(await send('PATCH', ONE, { via: 'local' }))).toBe('422 invalid_value: body');
    expect((await read()).via).toBe('mail');
  });

  test("refuse the app's own removal of an invalid record", async () => {
    const remove = (document) => document.set('gone', true).save();
    const { send } = await scene(
      { name: { type: String, required: true }, gone: Boolean },
      {},
      { remove },
    );
    expect(faultsOf(await send('DELETE', ONE))).toBe('422 invalid_value: name');
  });
});

describe('setters and getters', () => {
  test('leave the other elements of an array as they are stored', async () => {
    const definition = {
      tags: [{ type: String, set: (tag) => `#${tag}` }],
      pics: [{ type: String, get: (name) => `/img/${name}` }],
      any: {},
    };
    const at = new Date(0);
    const { send, read } = await scene(new Schema(definition, { toJSON: { getters: true } }), {
      tags: ['#a'],
      pics: ['a', 'b'],
      any: { log: [at, { by: objectId(2) }] },
    });
    await send('PATCH', ONE, [
      ...add('tags', 'b'),
      { op: 'remove', path: '/pics/1' },
      ...add('any/log', 1),
    ]);
    expect(await read()).toMatchObject({
      tags: ['#a', '#b'],
      pics: ['a'],
      any: { log: [at, { by: objectId(2) }, 1] },
    });
  });

  test('run on a whole new array, and on a value that equals the stored one', async () => {
    const definition = {
      items: { type: [{ n: Number }], set: (list) => list.filter(({ n }) => n > 0) },
      cents: { type: Number, get: (n) => n / 100, set: (n) => n * 100 },
    };
    const { send } = await scene(new Schema(definition, { toJSON: { getters: true } }), {
      cents: 100,
    });
    const given = { items: [{ n: 1 }, { n: 0 }], cents: 100 };
    for (const { body } of [await send('POST', '', given), await send('PATCH', ONE, given)])
      expect(body).toMatchObject({ items: [{ n: 1 }], cents: 100 });
  });
});

test('an immutable path that Mongoose would not set is refused', async () => {
  const line = {
    locked: Boolean,
    n: {
      type: Number,
      immutable() {
        return this.locked;
      },
    },
  };
  const lines = [true, false].map((locked, at) => ({ _id: objectId(at), locked, n: 1 }));
  const { send } = await scene(
    { sub: new Schema({ code: { type: String, immutable: true } }), lines: [line] },
    { lines },
  );
  const changed = { sub: { code: 'a' }, lines: lines.map((one) => ({ ...one, n: 2 })) };
  expect(faultsOf(await send('PATCH', ONE, changed))).toBe('422 not_allowed: sub.code lines.0.n');
});

test('a path that a find hook deselects is neither shown nor erased', async () => {
  const schema = new Schema({ name: String, salary: Number, active: Boolean });
  schema.pre(/^find/, function () {
    this.where({ active: true }).select('-salary');
  });
  const { send, read } = await scene(schema, { name: 'a', salary: 5, active: true });
  const copy = [{ op: 'copy', from: '/salary', path: '/name' }];
  expect((await send('PATCH', ONE, copy)).status).toBe(422);
  const { body } = await send('PUT', ONE, { name: 'b', active: false });
  expect({
    name: body.name,
    shownSalary: body.salary,
    storedSalary: (await read()).salary,
  }).toEqual({ name: 'b', shownSalary: undefined, storedSalary: 5 });
});

test('an element with no _id keeps its hidden values when it comes back populated', async () => {
  const Shop = db.define({ name: String });
  const { _id: shop } = await Shop.create({ name: 'a' });
  const line = new Schema(
    { shop: { type: 'ObjectId', ref: Shop.modelName }, cost: hidden },
    { _id: false },
  );
  const lines = [{ shop, cost: 'H1' }];
  const { send, read } = await scene({ lines: [line] }, { lines }, { populate: ['lines.shop'] });
  const { body } = await send('GET', `${ONE}?populate=lines.shop`);
  expect({ shop: body.lines[0].shop.name, putBack: (await send('PUT', ONE, body)).status }).toEqual(
    { shop: 'a', putBack: 200 },
  );
  expect((await read()).lines).toEqual(lines);
});

describe('versions', () => {
  test('with no version key, a record with keys like integers can be updated', async () => {
    const scores = new Map([
      ['total', 1],
      ['2024', 2],
    ]);
    const { send } = await scene(new Schema({ n: Number, any: {} }, { versionKey: false }), {
      any: { list: [scores] },
    });
    expect((await send('PATCH', ONE, { n: 1 })).body.n).toBe(1);
  });

  test.each([
    [null, 1],
    ['3', 4],
  ])('a stored version of %j becomes %d', async (__v, next) => {
    const { send, read } = await scene({ n: Number }, { __v });
    await send('PATCH', ONE, { n: 1 });
    expect(await read()).toMatchObject({ n: 1, __v: next });
  });
});

test('a duplicate key with a message of its own is a 409', async () => {
  const { send } = await scene({ mail: { type: String, unique: [true, 'Taken'] } }, { mail: 'a' });
  expect(faultsOf(await send('POST', '', { mail: 'a' }))).toBe('409 conflict: mail');
});

test('a refPath that names no model is refused', async () => {
  const { send } = await scene({ on: String, to: { type: 'ObjectId', refPath: 'on' } }, {});
  expect(faultsOf(await send('POST', '', { on: 'constructor', to: objectId(1) }))).toBe(
    '422 invalid_value: to',
  );
});

test('an embedded discriminator casts by its own schema', async () => {
  const schema = new Schema({ events: [new Schema({}, { discriminatorKey: 'kind' })] });
  schema.path('events').discriminator('Dated', new Schema({ v: Date }));
  schema.path('events').discriminator('Named', new Schema({ v: String }));
  const { send } = await scene(schema, {});
  const events = ['Dated', 'Named', 'Other'].map((kind) => ({ kind, v: '2024-02-30' }));
  expect(faultsOf(await send('POST', '', { events }))).toBe(
    '422 invalid_value: events.0.v events.2',
  );
  expect((await send('POST', '', { events: [events[1]] })).body.events).toMatchObject([events[1]]);
});

test('a decimal keeps its scale, and a Mixed value its nulls', async () => {
  const { send } = await scene({ price: 'Decimal128', any: {} }, { any: { a: null, b: 1 } });
  const { body } = await send('PUT', ONE, { price: '19.90', any: { a: null, b: 2 } });
  expect({ price: body.price, any: body.any }).toEqual({ price: '19.90', any: { a: null, b: 2 } });
});

test('elements cannot share an _id, or be stamped', async () => {
  const { send, Model } = await scene({ parts: [{ by: String }] }, {});
  const part = { _id: objectId(2) };
  expect(faultsOf(await send('POST', '', { parts: [part, part] }))).toBe(
    '422 invalid_value: parts.1',
  );
  await expect(Model.apiCreate({}, { writable: [], set: { 'parts.by': 'me' } })).rejects.toThrow(
    /inside an array/,
  );
});

describe('under the admin syntaxes', () => {
  test.each([
    ['simple-rest', 'filter={"g_like":""}'],
    ['simple-rest', 'filter={"g":"a","q":""}'],
    ['crud', 'filter=g||$cont||'],
    ['crud', 'filter=g||$ends||'],
    ['crud', 'filter=g||$ne||'],
    ['crud', 's={"g":{"$starts":""}}'],
    ['comparison', 'filter={"g":{"$ne":""}}'],
  ])('%s deletes nothing for %s', async (syntax, query) => {
    const { send, read } = await scene({ g: String }, { g: 'a' }, { syntax });
    expect({
      status: (await send('DELETE', `?${query}`)).status,
      stored: (await read())?.g,
    }).toEqual({ status: 400, stored: 'a' });
  });

  test('a stored path named id names the record', async () => {
    const Model = db.define({ id: Number, n: Number });
    await Model.create({ id: 7 });
    const send = resource(Model, { syntax: 'simple-rest', writable: ['n'] });
    const [{ id }] = (await send('GET')).body;
    expect((await send('PUT', `/${id}`, { id, n: 1 })).body).toMatchObject({ id: 7, n: 1 });
  });
});
