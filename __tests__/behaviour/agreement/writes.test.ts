// Generated sequences of writes go to twin databases, and to a plain model of the visible values.
import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { dice } from '../../support/dice';
import { runs, seed, timeout } from '../../support/fuzz';
import { resource } from '../../support/http';

const db = useDatabase();
const hidden = { type: String, select: false };
const define = () =>
  db.define(
    new mongoose.Schema({
      name: { type: String, required: true },
      age: { type: Number, min: 0 },
      role: String,
      shop: String,
      pin: hidden,
      home: { city: String, zip: String, alarm: hidden },
      tags: [String],
      keys: [{ label: String, code: hidden }],
      any: {},
    }),
  );
const twins = [define(), define()];
const options = {
  writable: ['name', 'age', 'shop', 'home', 'tags', 'keys', 'any'],
  scope: { shop: 'a' },
  hidden: ['any.token'],
  upsert: false,
};
const senders = twins.map((Model) => resource(Model, options));

const record = (n, twin) => ({
  _id: objectId(n),
  name: n === 2 ? `other ${twin}` : `n${n}`,
  age: n,
  role: 'user',
  shop: n === 2 ? 'b' : 'a',
  ...(twin && { pin: 'SECRET' }),
  home: { city: 'Oslo', alarm: `SECRET${twin}` },
  tags: [],
  keys: [{ _id: objectId(9), label: 'door', code: `SECRET${twin}` }],
  any: { a: 1, token: `SECRET${twin}` },
  __v: 0,
});
const everything = () =>
  Promise.all(twins.map((Model) => Model.collection.find().sort('_id').toArray()));
const protectedOf = (all) =>
  all.map((docs) =>
    docs.map((doc) =>
      doc.shop === 'a' ? [doc.role, doc.pin, doc.home?.alarm, doc.any?.token] : doc,
    ),
  );

async function reset() {
  for (const [twin, Model] of twins.entries()) {
    await Model.collection.deleteMany({});
    await Model.collection.insertMany([0, 1, 2].map((n) => record(n, twin)));
  }
}

/** Sends a request to both twins, and checks what must hold for every request. */
async function sendToBoth(...request) {
  const before = await everything();
  const answers = [];
  for (const send of senders) answers.push(await send(...request));
  const after = await everything();
  const [first, second] = answers.map(({ status, body }) =>
    JSON.stringify([status, body]).replace(/\b(?!a{18})[\da-f]{24}\b/g, 'new'),
  );
  const { status } = answers[0];
  expect({
    request,
    answer: second,
    isKnown: status < 500,
    leaks: first.includes('SECRET'),
    kept: protectedOf(after),
    all: status >= 400 && after,
  }).toEqual({
    request,
    answer: first,
    isKnown: true,
    leaks: false,
    kept: protectedOf(before),
    all: status >= 400 && before,
  });
  return answers[0];
}

/** For each path: values that are accepted, and values that are refused with a status. */
const VALUES = {
  name: [
    ['Al', 'Bo'],
    [
      [null, 422],
      [{}, 422],
    ],
  ],
  age: [
    [1, 50, null],
    [
      [-1, 422],
      ['12abc', 422],
    ],
  ],
  role: [['user'], [['admin', 422]]],
  shop: [['a'], [['b', 403]]],
  tags: [[[], ['x', 'y']], [['x', 422]]],
  'home.city': [['Rome', null], [[[1], 422]]],
  'home.zip': [['1', '2', null], []],
  'home.alarm': [
    [],
    [
      ['SECRET0', 422],
      ['x', 422],
    ],
  ],
  'any.b': [[1, [{ c: 2 }], null], [[{ $gt: 1 }, 422]]],
  pin: [
    [],
    [
      ['SECRET', 422],
      [null, 422],
    ],
  ],
};

function put(object, path, value) {
  const [key, child] = path.split('.');
  if (child) put((object[key] ??= {}), child, value);
  else object[key] = value;
  return object;
}
const visible = (json) =>
  Object.keys(VALUES).map(
    (path) => path.split('.').reduce((parent, key) => parent?.[key], json) ?? null,
  );

test(
  'writes agree with a plain model, and tell no twin apart',
  async () => {
    for (let round = 0; round < runs(4); round++) {
      const d = dice(seed * 1000 + round);
      await reset();
      const model = await Promise.all(
        [0, 1].map(async (n) => (await senders[0]('GET', `/${objectId(n)}`)).body),
      );
      for (let step = 0; step < 25; step++) {
        const n = d.int(3);
        const edits = [...new Set(d.times(3, () => d.pick(Object.keys(VALUES))))].flatMap(
          (path) => {
            const [good, bad] = VALUES[path];
            if (bad.length > 0 && d.chance(0.15)) return [[path, ...d.pick(bad)]];
            return good.length > 0 ? [[path, d.pick(good), 200]] : [];
          },
        );
        const edit = (object) =>
          edits.reduce((result, [path, value]) => put(result, path, value), object);
        const [method, body] = d.pick([
          ['PATCH', edit({})],
          ['PUT', edit(structuredClone({ ...model[n % 2], __v: undefined }))],
          [
            'PATCH',
            edits.map(([path, value]) => ({
              op: 'add',
              path: `/${path.replace('.', '/')}`,
              value,
            })),
          ],
        ]);
        const { status } = await sendToBoth(method, `/${objectId(n)}`, body);
        const expected = n === 2 ? 404 : Math.max(200, ...edits.map((one) => one[2]));
        expect({ round, step, method, body, status }).toEqual({
          round,
          step,
          method,
          body,
          status: expected,
        });
        if (status !== 200) continue;
        edit(model[n]);
        expect(visible((await senders[1]('GET', `/${objectId(n)}`)).body)).toEqual(
          visible(model[n]),
        );
      }
    }
  },
  timeout,
);

const ODD = [
  null,
  true,
  -1,
  1e308,
  '',
  '\ud800',
  'a\0',
  '$x',
  [],
  [null],
  [[]],
  {},
  { '': 1 },
  { 'a.b': 1 },
  { 0: 1 },
  { _id: 1 },
  { _id: null },
  { toJSON: 1 },
  { token: 1 },
  [{ _id: objectId(9) }, { _id: objectId(9) }],
  [{ _id: 'x' }],
  { length: 1e9 },
];
const NAMES = [
  'name',
  'age',
  'home',
  'keys',
  'tags',
  'any',
  'city',
  'label',
  'code',
  'token',
  '_id',
  'id',
  '__v',
  '0',
  '-',
  '9',
  '',
  'constructor',
  'toString',
  'length',
  'schema',
];

test(
  'mangled bodies end in a 2xx or a 4xx',
  async () => {
    const d = dice(seed);
    const value = (depth = 0) =>
      depth < 3 && d.chance(0.5)
        ? Object.fromEntries(d.times(2, () => [d.pick(NAMES), value(depth + 1)]))
        : d.pick(ODD);
    const pointer = () => d.times(3, () => `/${d.pick(NAMES)}`).join('');
    const operation = () => ({
      op: d.pick(['add', 'remove', 'replace', 'move', 'copy', 'test', 'x']),
      path: pointer(),
      from: pointer(),
      value: value(1),
    });
    const statuses = new Set();
    for (let round = 0; round < runs(300); round++) {
      if (round % 20 === 0) await reset();
      const body = d.pick([
        () => value(),
        () => ({ [d.pick(options.writable)]: value(1) }),
        () => d.times(2, operation),
      ])();
      const text = JSON.stringify(body);
      const [method, url] = d.pick([
        ['PATCH', `/${objectId(0)}`],
        ['PATCH', `/${objectId(0)}`],
        ['PUT', `/${objectId(1)}`],
        ['PATCH', '?role=user'],
      ]);
      statuses.add(
        (await sendToBoth(method, url, d.chance(0.05) ? text.slice(0, d.int(text.length)) : text))
          .status,
      );
    }
    expect([...statuses]).toEqual(expect.arrayContaining([200, 400, 422]));
  },
  timeout,
);
