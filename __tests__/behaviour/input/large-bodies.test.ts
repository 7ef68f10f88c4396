import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const db = useDatabase();
const scene = scenesIn(db);
const times = (length, make) => Array.from({ length }, (_, n) => make(n));
const empty = (count) => times(count, () => ({}));
const keyed = (count, stem, value) => Object.fromEntries(times(count, (n) => [stem + n, value]));

describe('limits.subdocuments', () => {
  let built = 0;
  const part = new mongoose.Schema({ n: { type: Number, default: () => ++built } });
  const definition = {
    kind: String,
    items: [new mongoose.Schema({ part })],
    parts: { type: [part], alias: 'pieces' },
    grid: [[part]],
    home: { parts: [part] },
    byName: { type: Map, of: part },
    data: {},
  };
  const options = { limits: { subdocuments: 4 } };
  const REFUSED = '400 limit_exceeded: body';

  test.each([
    ['an array', (count) => ({ parts: empty(count) })],
    ['an alias', (count) => ({ pieces: empty(count) })],
    ['an array of arrays', (count) => ({ grid: [empty(2), empty(count - 2)] })],
    ['a nested path', (count) => ({ home: { parts: empty(count) } })],
    ['other subdocuments', (count) => ({ items: [{ part: {} }, ...empty(count - 2)] })],
    ['a Map', (count) => ({ byName: keyed(count, 'k', {}) })],
    ['a bulk array', (count) => [{ parts: empty(2) }, { parts: empty(count - 2) }]],
  ])('counts those in %s before it builds any', async (_, bodyOf) => {
    const { send, Model } = await scene(definition, {}, options);
    built = 0;
    const answer = await send('POST', '', bodyOf(5));
    expect({ faults: faultsOf(answer), built, records: await Model.countDocuments() }).toEqual({
      faults: REFUSED,
      built: 0,
      records: 1,
    });
    expect(answer.body.issues[0].message).toBe('body: expected at most 4 subdocuments in a body.');
    expect((await send('POST', '', bodyOf(4))).status).toBe(201);
  });

  test('does not count the objects of a Mixed value', async () => {
    const { send, read } = await scene(definition, {}, options);
    await send('PATCH', ONE, { data: empty(9).map(() => ({ a: 1 })) });
    expect((await read()).data).toHaveLength(9);
  });

  test('counts what a JSON Patch copies or moves in, but not what the record had', async () => {
    const stored = {
      parts: times(6, (n) => ({ _id: objectId(n), n })),
      data: { a: empty(5).map(() => ({ n: 1 })) },
    };
    const { send, read } = await scene(definition, stored, options);
    const copies = (count) =>
      times(count, (n) => ({ op: 'copy', from: '/parts/0', path: `/byName/k${n}` }));
    expect(faultsOf(await send('PATCH', ONE, copies(5)))).toBe(REFUSED);
    const move = { op: 'move', from: '/data/a', path: '/home/parts' };
    expect(faultsOf(await send('PATCH', ONE, [move]))).toBe(REFUSED);
    await send('PATCH', ONE, copies(4));
    expect(Object.keys((await read()).byName)).toEqual(['k0', 'k1', 'k2', 'k3']);
  });

  test('a bulk update counts its body once for each record', async () => {
    const limits = { subdocuments: 4, bodyBytes: 200 };
    const { send, Model } = await scene(definition, { kind: 'a' }, { limits });
    await Model.create({ kind: 'a' });
    expect(faultsOf(await send('PATCH', '?kind=a', { parts: empty(3) }))).toBe(REFUSED);
    const { body } = await send('PATCH', '?kind=a', { data: times(60, () => 1) });
    expect(body.issues[0].message).toBe('body: expected at most 100 values in a write.');
    await send('PATCH', '?kind=a', { parts: empty(2) });
    expect(await Model.countDocuments({ parts: { $size: 2 } })).toBe(2);
  });
});

describe('only the first ten unknown names get a hint', () => {
  const paths = keyed(15, 'colour', String);
  const Model = db.define(paths);
  const body = keyed(15, 'color', 'red');
  const hintsIn = (list) => list.map(({ hint }) => hint);
  const TEN = times(15, (n) => (n < 10 ? `Did you mean "colour${n}"?` : undefined));

  test('in `ignored`', async () => {
    expect(hintsIn((await Model.apiPage(body)).ignored)).toEqual(TEN);
  });

  test('under `strict`', async () => {
    const error = await Model.apiPage(body, { strict: true }).catch((reason) => reason);
    expect(hintsIn(error.issues)).toEqual(TEN);
  });

  test.each([
    ['a body', body],
    ['a bulk body', Object.entries(body).map((entry) => Object.fromEntries([entry]))],
  ])('in %s', async (_, given) => {
    const answer = await resource(Model, { writable: Object.keys(paths) })('POST', '', given);
    expect(hintsIn(answer.body.issues)).toEqual(TEN);
  });
});

test('`addToSet` and `pull` see what the operations between them did', async () => {
  const stored = { tags: [1, 2, 2], rows: [{ n: 1 }, { n: 2 }] };
  const { send, read } = await scene({ tags: [Number], rows: [{ _id: false, n: Number }] }, stored);
  await send('PATCH', ONE, [
    { op: 'addToSet', path: '/tags', value: 3 },
    { op: 'replace', path: '/tags/0', value: 4 },
    { op: 'remove', path: '/tags/1' },
    ...[1, 2, 4].map((value) => ({ op: 'addToSet', path: '/tags', value })),
    { op: 'add', path: '/tags/0', value: 3 },
    { op: 'pull', path: '/tags', value: 3 },
    { op: 'addToSet', path: '/rows', value: { n: 1 } },
    { op: 'replace', path: '/rows/0/n', value: 5 },
    { op: 'addToSet', path: '/rows', value: { n: 1 } },
    { op: 'pull', path: '/rows', value: { n: 5 } },
  ]);
  expect(await read()).toMatchObject({ tags: [4, 2, 1], rows: [{ n: 2 }, { n: 1 }] });
});

test('a large Map of subdocuments is stored, added to and validated', async () => {
  const byName = { type: Map, of: new mongoose.Schema({ n: { type: Number, min: 0 } }) };
  const { send, read } = await scene({ byName }, { byName: { old: { _id: objectId(2), n: 7 } } });
  const { set } = mongoose.Types.Map.prototype;
  await send('PATCH', ONE, { byName: keyed(300, 'k', { n: 1 }) });
  const stored = (await read()).byName;
  expect({ size: Object.keys(stored).length, old: stored.old.n, last: stored.k299.n }).toEqual({
    size: 301,
    old: 7,
    last: 1,
  });
  const answer = await send('POST', '', {
    byName: { ...keyed(300, 'k', { n: 1 }), a: { n: -1 }, b: { n: -1 } },
  });
  expect(faultsOf(answer)).toBe('422 invalid_value: byName.a.n byName.b.n');
  expect(mongoose.Types.Map.prototype.set).toBe(set);
});

test('the faults of very many elements are reported up to a bound', async () => {
  const rows = [{ n: { type: Number, required: true } }];
  const { send } = await scene({ rows }, {}, { limits: { parameters: 2 } });
  expect(faultsOf(await send('POST', '', { rows: empty(600) }))).toBe(
    '422 invalid_value: rows.0.n rows.1.n rows.2.n',
  );
});
