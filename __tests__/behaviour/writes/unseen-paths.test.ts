import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const hidden = { type: String, select: false };
const scene = scenesIn(db);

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
    ).toBe('422 not_allowed: any.token; unknown_field: rooms.a.safe');
  });

  test('a writable child does not let a body add or remove elements', async () => {
    const { send } = await scene(definition(), stored, { writable: ['keys.label'] });
    const keys = (await send('GET', ONE)).body.keys;
    expect(faultsOf(await send('PATCH', ONE, { keys: keys.slice(1) }))).toBe(
      '422 not_allowed: keys',
    );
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
