import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);
const hidden = { type: String, select: false };
const at = new Date(0);
const op = (name, path, value) => ({ op: name, path, value });
const refusalOf = ({ status, body }) => ({ status, code: body.code, detail: body.detail });

describe('a value that is left as shown', () => {
  test('keeps its type beside an edit, and when it is moved or copied', async () => {
    const by = objectId(2);
    const { send, read } = await scene({ any: {} }, { any: { list: [{ at, by, n: 1 }], at } });
    const { body } = await send('GET', ONE);
    body.any.list = [{ n: 0 }, { ...body.any.list[0], n: 2 }];
    await send('PUT', ONE, body);
    await send('PATCH', ONE, [
      { op: 'move', from: '/any/at', path: '/any/then' },
      { op: 'copy', from: '/any/list/1', path: '/any/last' },
    ]);
    const last = { at, by, n: 2 };
    expect((await read()).any).toEqual({ list: [{ n: 0 }, last], then: at, last });
  });

  test('is not uncovered by a copy', async () => {
    const definition = { card: { type: String, get: () => '****' }, note: String };
    const schema = new Schema(definition, { toJSON: { getters: true } });
    const { send } = await scene(schema, { card: '1234' });
    const { body } = await send('PATCH', ONE, [{ op: 'copy', from: '/card', path: '/note' }]);
    expect(body.note).toBe('****');
  });

  test('may have a key that a body cannot add', async () => {
    const { send, read } = await scene({ any: {} }, { any: { $schema: 'a', n: 1 } });
    await send('PUT', ONE, { any: { $schema: 'a', n: 2 } });
    expect(faultsOf(await send('PUT', ONE, { any: { $schema: 'b' } }))).toBe(
      '422 not_allowed: any.$schema',
    );
    expect((await read()).any).toEqual({ $schema: 'a', n: 2 });
  });
});

describe('elements', () => {
  test('that are not shown stay in place, and positions count as shown', async () => {
    const transform = (_, json) => ({ ...json, tags: json.tags.filter((tag) => tag[0] !== '_') });
    const schema = new Schema({ tags: [String] }, { toJSON: { transform } });
    const { send, read } = await scene(schema, { tags: ['_x', 'a', '_y', 'b'] });
    await send('PATCH', ONE, [op('replace', '/tags/1', 'c')]);
    expect((await read()).tags).toEqual(['_x', 'a', '_y', 'c']);
    await send('PUT', ONE, {});
    expect((await read()).tags).toEqual(['_x', '_y']);
  });

  test('keep their stored order when they are shown in another', async () => {
    const transform = (_, json) => ({ ...json, tags: json.tags.toSorted() });
    const schema = new Schema({ tags: [String] }, { toJSON: { transform } });
    const { send, read } = await scene(schema, { tags: ['c', 'a', 'b'] });
    await send('PATCH', ONE, { tags: ['a', 'c', 'd'] });
    expect((await read()).tags).toEqual(['c', 'a', 'd']);
  });

  test('of an array of arrays pass through no setter again', async () => {
    const grid = [[{ type: String, set: (text) => `#${text}` }]];
    const { send, read } = await scene({ grid }, { grid: [['#a', '#b'], ['#c']] });
    const { body } = await send('GET', ONE);
    body.grid[0][1] = 'x';
    await send('PUT', ONE, body);
    expect((await read()).grid).toEqual([['#a', '#x'], ['#c']]);
  });

  test('with no stored _id keep their hidden values through an edit', async () => {
    const parts = ['a', 'b'].map((name) => ({ name, n: 1, pin: `pin ${name}` }));
    const { send, read } = await scene(
      { parts: [{ name: String, n: Number, pin: hidden }] },
      { parts },
    );
    const { body } = await send('GET', ONE);
    await send('PUT', ONE, { parts: [{ ...body.parts[1], n: 2 }] });
    expect((await read()).parts).toMatchObject([{ name: 'b', n: 2, pin: 'pin b' }]);
  });

  test('that come back as records keep the references that the caller cannot see', async () => {
    const Tag = db.define({ live: Boolean }, { scope: { live: true } });
    const tags = [2, 3, 4].map((n) => objectId(n));
    await Tag.create(tags.map((_id, n) => ({ _id, live: n > 0 })));
    const definition = { tags: [{ type: 'ObjectId', ref: Tag.modelName }] };
    const { send, read } = await scene(definition, { tags }, { populate: ['tags'] });
    const { body } = await send('GET', `${ONE}?populate=tags`);
    await send('PUT', ONE, { tags: body.tags.slice(1) });
    expect((await read()).tags).toEqual([tags[0], tags[2]]);
  });
});

describe('beside a read', () => {
  test('that slices an array, the other elements stay', async () => {
    const parts = [1, 2, 3].map((n) => ({ _id: objectId(n), n, note: `note ${n}` }));
    const definition = { tags: [String], parts: [{ n: Number, note: String }] };
    const { send, read } = await scene(definition, { tags: ['a', 'b', 'c'], parts });
    const url = `${ONE}?fields=tags:2,parts.n`;
    const { body } = await send('GET', url);
    body.tags[1] = 'x';
    body.parts[1].n = 9;
    await send('PUT', url, body);
    expect(await read()).toMatchObject({
      tags: ['a', 'x', 'c'],
      parts: parts.with(1, { ...parts[1], n: 9 }),
    });
  });

  test('that populates, unseen references stay in subdocuments and Maps', async () => {
    const Tag = db.define({ live: Boolean }, { scope: { live: true } });
    const [off, live] = [objectId(2), objectId(3)];
    await Tag.create([
      { _id: off, live: false },
      { _id: live, live: true },
    ]);
    const ref = { type: 'ObjectId', ref: Tag.modelName };
    const line = new Schema({ n: Number, main: ref, tags: [ref] }, { _id: false });
    const schema = new Schema({ lines: [line], byName: { type: Map, of: ref } });
    schema.pre('find', function () {
      this.populate('lines.main lines.tags byName.$*');
    });
    const lines = [1, 2].map((n) => ({ n, main: off, tags: [off, live] }));
    const { send, read } = await scene(schema, { lines, byName: { a: off, b: live } });
    const { body } = await send('GET', ONE);
    await send('PUT', ONE, {
      lines: [{ ...body.lines[1], tags: [] }],
      byName: { ...body.byName, c: live },
    });
    expect(await read()).toMatchObject({
      lines: [{ n: 2, main: off, tags: [off] }],
      byName: { a: off, b: live, c: live },
    });
  });
});

describe('nulls and blanks', () => {
  test('null is stored where a default would take its place', async () => {
    const { send, read } = await scene({ n: { type: Number, default: 1 }, m: Number }, { m: 1 });
    await send('PATCH', ONE, { n: null, m: '' });
    expect(await read()).toEqual({ _id: objectId(1), __v: 1, n: null });
  });

  test('inside Mixed, only a merge patch removes a null', async () => {
    const { send } = await scene({ any: {} }, {}, { syntax: 'simple-rest' });
    const any = { a: null, b: 1 };
    expect({
      post: (await send('POST', '', { any })).body.any,
      put: (await send('PUT', ONE, { any })).body.any,
      patch: (await send('PATCH', ONE, { any: { a: null } })).body.any,
    }).toEqual({ post: any, put: any, patch: { b: 1 } });
  });

  test.each([
    [undefined, '', 'old'],
    [undefined, null, undefined],
    ['simple-rest', null, 'old'],
  ])('under the syntax %s, %j leaves a write-only path as %s', async (syntax, pin, expected) => {
    const { send, read } = await scene(
      { pin: hidden },
      { pin: 'old' },
      { writable: ['pin'], syntax },
    );
    const { status } = await send('PATCH', ONE, { pin });
    expect({ status, pin: (await read()).pin }).toEqual({ status: 200, pin: expected });
  });
});

describe('numbers', () => {
  const definition = { price: 'Decimal128', code: String, n: Number, big: BigInt, any: {} };

  test.each([
    ['price', '99999999999999.99'],
    ['code', '76561198009194284'],
    ['big', '9007199254740991'],
    ['n', '0.30000000000000004'],
    ['any', '1e+21'],
  ])('%s stores %s exactly', async (path, digits) => {
    const { send, read } = await scene(definition, {});
    await send('PATCH', ONE, `{"${path}":${digits}}`);
    expect(String((await read())[path])).toBe(digits);
  });

  test('are refused where a double or a parser would round them', async () => {
    const { send, Model } = await scene(definition, {});
    const answer = await send('PATCH', ONE, '{"n":9007199254740993,"any":[99999999999999.99]}');
    expect(faultsOf(answer)).toBe('422 invalid_value: n any.0');
    const parsed = { price: 0.1 + 0.2, code: 2 ** 60, n: 2 ** 60 };
    await expect(Model.apiCreate(parsed, { writable: Object.keys(parsed) })).rejects.toMatchObject({
      issues: Object.keys(parsed).map((param) => ({ param, code: 'invalid_value' })),
    });
  });
});

test('a virtual with a setter is written only if it is writable', async () => {
  const schema = new Schema({ name: String, digest: hidden });
  schema.virtual('password').set(function (text) {
    this.digest = `hash ${text}`;
  });
  const { send, read, Model } = await scene(schema, {});
  expect(faultsOf(await send('PATCH', ONE, { password: 'a' }))).toBe('422 not_allowed: password');
  const allowed = resource(Model, { writable: ['password'] });
  await allowed('PATCH', ONE, [op('replace', '/password', 'b')]);
  await allowed('PATCH', ONE, { password: '' });
  expect((await read()).digest).toBe('hash b');
});

describe('a refusal', () => {
  test("lists cast errors with the validators', and quotes no hidden value", async () => {
    const definition = {
      due: { type: Date, required: true },
      state: { type: String, enum: ['open'], required: true },
      name: { type: String, required: true },
      pin: { ...hidden, minlength: 8 },
      code: { type: Number, select: false },
    };
    const { send } = await scene(definition, {}, { writable: Object.keys(definition) });
    const answer = await send('POST', '', { due: 'x', state: 'OPEN', pin: 'H1', code: 'H2' });
    expect(answer.body.issues.map(({ param }) => param).sort()).toEqual([
      'code',
      'due',
      'name',
      'pin',
    ]);
    expect(answer.body.detail).toContain('pin: expected at least 8 characters');
    expect(JSON.stringify(answer.body)).not.toMatch(/H\d/);
  });

  test.each([
    ['{"a":1,}', 8],
    ['{"a":[1,nope]}', 9],
    ['{"a":"b', 8],
    ['[{},[]] x', 9],
    ['{"a":"\\x"}', 7],
  ])('of %s names character %d', async (text, position) => {
    const { send } = await scene({}, {});
    expect(refusalOf(await send('POST', '', text))).toEqual({
      status: 400,
      code: 'invalid_syntax',
      detail: `body: expected valid JSON at character ${position}.`,
    });
  });

  test.each([
    ['PATCH', 'application/vnd.api+json'],
    ['PUT', 'application/merge-patch+json'],
    ['PUT', 'application/json-patch+json'],
  ])('of a %s as %s is a 415', async (method, type) => {
    const { send } = await scene({ n: Number }, { n: 1 });
    expect(refusalOf(await send(method, ONE, {}, { 'content-type': type }))).toMatchObject({
      status: 415,
      code: 'unsupported_media_type',
    });
  });
});

describe('JSON Patch', () => {
  test('inc adds to the stored number', async () => {
    const cents = { type: Number, get: (n) => n / 100, set: (n) => n * 100 };
    const definition = { cents, price: 'Decimal128', n: Number, list: [Number], any: {} };
    const price = mongoose.Types.Decimal128.fromString('0.10');
    const { send, read } = await scene(new Schema(definition, { toJSON: { getters: true } }), {
      cents: 500,
      price,
      list: [1, 1],
      any: { n: 1 },
    });
    const paths = ['/cents', '/n', '/n', '/list/1', '/any/n'];
    await send('PATCH', ONE, [
      ...paths.map((path) => op('inc', path, 2)),
      op('inc', '/price', 0.2),
    ]);
    const stored = await read();
    expect({ ...stored, price: String(stored.price) }).toMatchObject({
      cents: 502,
      price: '0.30',
      n: 4,
      list: [1, 3],
      any: { n: 3 },
    });
  });

  test('addToSet and pull compare values as they are stored', async () => {
    const { send, read } = await scene(
      { tags: [{ type: String, lowercase: true }], parts: [{ n: Number }] },
      { tags: ['a', 'b', 'b'], parts: [2, 3].map((n) => ({ _id: objectId(n), n })) },
    );
    await send('PATCH', ONE, [
      ...['A', 'C', 'c'].map((tag) => op('addToSet', '/tags', tag)),
      op('pull', '/tags', 'B'),
      op('pull', '/parts', objectId(2)),
      op('addToSet', '/parts', { n: 3 }),
    ]);
    expect(await read()).toMatchObject({ tags: ['a', 'c'], parts: [{ _id: objectId(3) }] });
  });

  test.each([
    ['inc', 'name', 'invalid_value'],
    ['inc', 'pin', 'not_allowed'],
    ['inc', 'rank', 'not_allowed'],
    ['pull', 'name', 'invalid_value'],
  ])('%s on %s is %s', async (name, path, code) => {
    const definition = { name: String, rank: Number, pin: { type: Number, select: false } };
    const { send } = await scene(definition, { name: '1' }, { writable: ['name', 'pin'] });
    const answer = await send('PATCH', ONE, [op(name, `/${path}`, 1)]);
    expect(refusalOf(answer)).toMatchObject({ status: 422, code });
  });

  test('tells a missing key from null, and reaches the empty key', async () => {
    const { send } = await scene({ any: {} }, { any: { a: null } });
    expect((await send('PATCH', ONE, [op('test', '/any/b', null)])).body.code).toBe('conflict');
    const { body } = await send('PATCH', ONE, [op('test', '/any/a', null), op('add', '/any/', 1)]);
    expect(body.any).toEqual({ a: null, '': 1 });
  });
});

test.each(['get', 'set', 'schema'])('a path named %s can be written', async (name) => {
  const schemaWith = (more) =>
    new Schema({ [name]: String, ...more }, { suppressReservedKeysWarning: true });
  const values = (text) => ({ [name]: text, part: { [name]: text } });
  const { send, read } = await scene(schemaWith({ part: schemaWith() }), values('a'));
  await send('PUT', ONE, values('b'));
  expect(await read()).toMatchObject(values('b'));
});

describe('a body may hold', () => {
  test('an object for a setter that takes one', async () => {
    const name = { type: String, set: (value) => value.first ?? value };
    const { send } = await scene({ name }, {});
    expect((await send('PATCH', ONE, { name: { first: 'Al' } })).body.name).toBe('Al');
    expect(faultsOf(await send('PATCH', ONE, { name: { last: 'B' } }))).toBe(
      '422 invalid_value: name',
    );
  });

  test("the JSON of apiGet's result", async () => {
    const definition = { price: 'Decimal128', key: 'UUID', bytes: Buffer };
    const Model = db.define(definition);
    const key = '3f2504e0-4f89-41d3-9a0c-0305e82c3301';
    const { id } = await Model.create({ price: '1.50', key, bytes: 'hi' });
    const { _id, ...json } = JSON.parse(JSON.stringify(await Model.apiGet(id)));
    const copy = await Model.apiCreate(json, { writable: Object.keys(definition) });
    expect(JSON.parse(JSON.stringify(copy))).toMatchObject(json);
    const same = await Model.apiUpdate(_id, json, { writable: [] });
    expect(String(same.price)).toBe('1.50');
  });

  if (Schema.Types.Union)
    test("a Union's subdocument", async () => {
      const size = {
        type: 'Union',
        of: [Number, new Schema({ w: Number, h: Number }, { _id: false })],
      };
      const { send, read } = await scene({ size }, { size: 1 });
      await send('PATCH', ONE, { size: { w: '2', h: 3 } });
      await send('PATCH', ONE, { size: { h: 4 } });
      expect((await read()).size).toEqual({ w: 2, h: 4 });
    });
});
