import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);
const hidden = { type: String, select: false };
const DOCUMENT = { document: true, query: false };
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

describe('hidden paths', () => {
  const stored = { nick: 'a', tier: 'gold', apiToken: 't', password: 'hash', salt: 's' };

  /** What a `save` hook sees of the hidden paths during a PATCH. */
  async function seenIn(body, options?) {
    let seen;
    const paths = { tier: hidden, apiToken: hidden, password: hidden, salt: hidden };
    const schema = new Schema({ nick: String, ...paths }).pre('save', function () {
      seen = Object.keys(paths).filter((path) => this[path] !== undefined);
    });
    const writable = ['nick', 'password', 'apiToken'];
    const { send, read } = await scene(schema, stored, { writable, ...options });
    await send('PATCH', ONE, body);
    expect(await read()).toMatchObject({ ...stored, ...body });
    return seen;
  }

  test('reach a save hook, except those named like secrets', async () => {
    expect(await seenIn({ nick: 'b' })).toEqual(['tier']);
  });

  test('reach it as loadHidden says', async () => {
    expect({
      one: await seenIn({ nick: 'b' }, { loadHidden: ['apiToken'] }),
      none: await seenIn({ nick: 'b' }, { loadHidden: [] }),
    }).toEqual({ one: ['apiToken'], none: [] });
  });

  test('that no client can write are loaded beside a new secret', async () => {
    expect(await seenIn({ password: 'new' })).toEqual(['tier', 'password', 'salt']);
  });

  test.each(['save', 'validate'])('are not hashed again by a pre-%s hook', async (event) => {
    const schema = new Schema({
      nick: String,
      password: { ...hidden, required: true },
      salt: hidden,
    });
    schema.pre(event, function () {
      if (this.password) this.password = `${this.salt}(${this.password})`;
    });
    const { send, read } = await scene(
      schema,
      { password: 's(old)', salt: 's' },
      { writable: ['nick', 'password'] },
    );
    await send('PATCH', ONE, { nick: 'b' });
    await send('PATCH', '?nick=b', { nick: 'c' });
    expect(await read()).toMatchObject({ nick: 'c', password: 's(old)' });
    await send('PATCH', ONE, { password: 'new' });
    expect(await read()).toMatchObject({ password: 's(new)', salt: 's' });
  });

  test.each(['save', 'validate'])(
    'in subdocuments survive a pre-%s hook and a move',
    async (event) => {
      const device = new Schema({ name: String, secret: hidden }).pre(event, function () {
        if (this.secret) this.secret = `#${this.secret}`;
      });
      const [phone, laptop] = ['phone', 'laptop'].map((name, n) => ({
        _id: objectId(n + 2),
        name,
        secret: `#${name}`,
      }));
      const { send, read } = await scene(
        { devices: [device] },
        { devices: [phone, laptop] },
        { writable: ['devices', 'devices.secret'] },
      );
      await send('PATCH', ONE, [{ op: 'replace', path: '/devices/0/name', value: 'old' }]);
      const { body } = await send('GET', ONE);
      await send('PUT', ONE, { ...body, devices: body.devices.toReversed() });
      expect((await read()).devices).toEqual([laptop, { ...phone, name: 'old' }]);
    },
  );

  test('are seen by validators', async () => {
    const nick = {
      type: String,
      validate(value) {
        return value !== this.password;
      },
    };
    const { send } = await scene({ nick, password: hidden }, { password: 'same' });
    expect((await send('PATCH', ONE, { nick: 'same' })).body).toMatchObject({
      status: 422,
      issues: [{ param: 'nick', code: 'invalid_value' }],
    });
  });

  test('get no default from an update', async () => {
    const { send, read } = await scene({ nick: String, tier: { ...hidden, default: 'free' } }, {});
    await send('PATCH', ONE, { nick: 'b' });
    expect(await read()).toEqual({ _id: objectId(1), nick: 'b', __v: 1 });
  });
});

describe('updates of one record', () => {
  test('take turns, so each runs its hooks once', async () => {
    let saves = 0;
    const schema = new Schema({ votes: [Number] }).pre('save', () => void saves++);
    const { send, read } = await scene(schema, { votes: [] });
    await Promise.all(
      times(12, (value) => send('PATCH', ONE, [{ op: 'add', path: '/votes/-', value }])),
    );
    const votes = (await read()).votes.sort((a, b) => a - b);
    expect({ saves, votes }).toEqual({ saves: 12, votes: times(12, (n) => n) });
  });

  test('go on after one is refused', async () => {
    const { send } = await scene({ n: { type: Number, min: 0 } }, {});
    const answers = await Promise.all([1, -1, 2].map((n) => send('PATCH', ONE, { n })));
    expect(answers.map(({ status }) => status)).toEqual([200, 422, 200]);
  });

  test.each([ONE, '?n=1'])('may be started by a post hook of PATCH %s', async (url) => {
    const schema = new Schema({ n: Number, twice: Number }).post('save', async (saved) => {
      if (saved.twice === saved.n * 2) return;
      await saved.constructor.apiUpdate(saved._id, { twice: saved.n * 2 }, { writable: ['twice'] });
    });
    const { send, read } = await scene(schema, { n: 1, twice: 2 });
    const { status } = await send('PATCH', url, { n: 4 });
    expect({ status, ...(await read()) }).toMatchObject({ status: 200, n: 4, twice: 8 });
  });
});

describe('a write that is stored', () => {
  const writes = [
    ['POST', '', { n: 2 }, 201, [1, 2]],
    ['POST', '', [{ n: 2 }, { n: 3 }], 201, [1, 2, 3]],
    ['PATCH', ONE, { n: 2 }, 200, [2]],
    ['PATCH', '?n=1', { n: 2 }, 200, [2]],
    ['DELETE', ONE, undefined, 200, []],
    ['DELETE', '?n=1', undefined, 200, []],
  ];

  test.each(writes)('is 2xx though a post hook fails: %s %s %j', async (...row) => {
    const [method, url, body, status, stored] = row;
    const schema = new Schema({ n: Number }).post(['save', 'deleteOne'], DOCUMENT, () => {
      throw new Error('The mail server is down.');
    });
    const reported = new Set();
    const onError = ({ message }) => reported.add(message);
    const { send, Model } = await scene(schema, { n: 1 }, { onError });
    expect({
      status: (await send(method, url, body)).status,
      stored: await Model.distinct('n'),
      reported: [...reported],
    }).toEqual({ status, stored, reported: ['The mail server is down.'] });
  });

  test.each(writes.slice(0, 3))('is 2xx though the read-back fails: %s %s %j', async (...row) => {
    const [method, url, body, status] = row;
    let isSaved = false;
    const schema = new Schema({ n: Number, pin: { ...hidden, default: '1234' } })
      .post('save', () => void (isSaved = true))
      .pre('find', () => {
        if (isSaved) throw new Error('The cache is down.');
      });
    const { send } = await scene(schema, { n: 1, pin: '1234' }, { onError: () => {} });
    const answer = await send(method, url, body);
    expect(answer).toMatchObject({ status, body });
    expect([answer.body].flat()[0]).not.toHaveProperty('pin');
  });
});

describe('a bulk write', () => {
  test('sends new records in one batch, and does not read them back', async () => {
    const Ticket = db.define({ org: String, n: Number });
    const send = resource(Ticket, { writable: ['n'], scope: { org: 'a' }, set: { org: 'a' } });
    const sent = await db.commands(() =>
      send(
        'POST',
        '',
        times(60, (n) => ({ n })),
      ),
    );
    expect({
      inserts: sent.filter(({ insert }) => insert).map(({ documents }) => documents.length),
      finds: sent.filter(({ find }) => find).length,
    }).toEqual({ inserts: [60], finds: 0 });
  });

  test('runs the hooks of each record once', async () => {
    const ran = [];
    const schema = new Schema({ n: Number, group: String });
    for (const event of ['save', 'deleteOne'])
      for (const when of ['pre', 'post'])
        schema[when](event, DOCUMENT, function () {
          ran.push(`${when} ${event} ${this.n}`);
        });
    const { send, Model } = await scene(schema, { n: 1, group: 'a' });
    await Model.collection.insertOne({ n: 2, group: 'a' });
    await send('PATCH', '?group=a', { group: 'b' });
    await send('DELETE', '?group=b');
    const hooks = ['post deleteOne', 'post save', 'pre deleteOne', 'pre save'];
    expect(ran.sort()).toEqual(hooks.flatMap((hook) => [`${hook} 1`, `${hook} 2`]));
  });

  test.each([
    ['save', (one) => one.set('isGone', true).save()],
    ['updateOne', (one) => one.updateOne({ isGone: true })],
    ['the model', (one) => one.constructor.updateOne({ _id: one._id }, { isGone: true })],
  ])('counts soft deletes by %s', async (_, remove) => {
    const options = { remove, scope: { isGone: { $ne: true } } };
    const { send, Model } = await scene({ n: Number, isGone: Boolean }, { n: 1 }, options);
    await Model.collection.insertMany([{ n: 2 }, { n: 3, isGone: true }, { n: 0 }]);
    const { body } = await send('DELETE', '?n[gt]=0');
    expect({ body, gone: await Model.distinct('n', { isGone: true }) }).toEqual({
      body: { count: 2 },
      gone: [1, 2, 3],
    });
  });

  test("keeps the schema's write concern", async () => {
    const { send } = await scene(
      new Schema({ n: Number }, { writeConcern: { w: 1, j: true } }),
      {},
    );
    const sent = await db.commands(async () => {
      await send('POST', '', [{ n: 1 }, { n: 1 }]);
      await send('PATCH', '?n=1', { n: 2 });
      await send('DELETE', '?n=2');
    });
    const concernOf = (name) => sent.find((command) => command[name]).writeConcern;
    const concern = { w: 1, j: true };
    expect({
      insert: concernOf('insert'),
      update: concernOf('update'),
      delete: concernOf('delete'),
    }).toEqual({ insert: concern, update: concern, delete: concern });
  });

  test('of an array is a 405 that says so, where it is not offered', async () => {
    const { send } = await scene({ n: Number }, {}, { operations: ['list', 'create'] });
    expect((await send('POST', '', [{ n: 1 }])).body).toMatchObject({
      status: 405,
      detail: expect.stringMatching(/array/),
    });
  });
});

describe('a duplicate key', () => {
  const slug = { type: String, unique: true };
  const conflict = { status: 409, code: 'conflict', issues: [{ param: 'slug' }] };

  test.each([ONE, '?slug=a'])('in the remove of DELETE %s is a 409', async (url) => {
    const remove = (one) => one.set('slug', 'deleted').save();
    const { send, Model } = await scene({ slug }, { slug: 'a' }, { remove });
    await Model.create({ slug: 'deleted' });
    expect((await send('DELETE', url)).body).toMatchObject(conflict);
  });
});

describe('error middleware that wraps errors', () => {
  const wrapping = (schema) =>
    schema.post('save', (error, document, next) => next(new Error(`Not saved: ${error.message}`)));

  test('does not defeat the retry', async () => {
    let rivals = 1;
    const schema = new Schema({ a: Number, b: Number }).pre('save', async function () {
      if (rivals-- > 0) await this.collection.updateOne({}, { $set: { b: 2 }, $inc: { __v: 1 } });
    });
    const { send, read } = await scene(wrapping(schema), { __v: 0 });
    const { status } = await send('PATCH', ONE, { a: 1 });
    expect({ status, ...(await read()) }).toMatchObject({ status: 200, a: 1, b: 2 });
  });

  test('does not hide that a hook left the scope', async () => {
    const schema = new Schema({ org: String, n: Number }).pre('save', function () {
      this.org = 'b';
    });
    const { send } = await scene(wrapping(schema), { org: 'a' }, { scope: { org: 'a' } });
    expect((await send('PATCH', ONE, { n: 1 })).body).toMatchObject({
      status: 403,
      code: 'out_of_scope',
    });
  });
});
