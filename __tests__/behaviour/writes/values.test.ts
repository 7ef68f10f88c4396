import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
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
      '422 invalid_value: n at ok big grid.0 counts.a.b counts.c parts.0.at parts.1 title',
    );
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
  expect(faultsOf(await send('PATCH', ONE, { code: 'b' }))).toBe('422 not_allowed: code');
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
  expect(refused.map(faultsOf)).toEqual([
    '422 unknown_field: tricks',
    '422 invalid_value: kind',
    '422 invalid_value: tricks',
    '422 not_allowed: kind',
  ]);
});
