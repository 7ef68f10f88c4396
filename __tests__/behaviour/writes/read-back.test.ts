import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);
const paths = () => ({
  name: String,
  edits: Number,
  zone: String,
  address: { street: String, city: String },
  extra: Schema.Types.Mixed,
  items: [{ sku: String, quantity: Number }],
});
const stored = {
  name: 'a',
  extra: { b: 1 },
  items: [{ _id: objectId(2), sku: 's' }],
};

/** The commands of a write, and its answer, which must be that of the next GET to the byte. */
async function written({ send }, method, url, body) {
  let answer;
  const sent = await db.commands(async () => (answer = await send(method, url, body)));
  const next = await send('GET', `/${answer.body._id}`);
  const factsOf = ({ headers, body }) => ({
    etag: headers.get('etag'),
    text: JSON.stringify(body),
  });
  expect(factsOf(answer)).toEqual(factsOf(next));
  expect(answer.headers.get('etag')).toEqual(expect.any(String));
  return { commands: sent.map((command) => Object.keys(command)[0]).join(' '), ...answer.body };
}

describe('a write that nothing else can change', () => {
  const plain = () =>
    scene(new Schema(paths(), { timestamps: true }), stored, { scope: { name: 'a' } });

  test('is one insert', async () => {
    const body = { zone: 'z', name: 'a', extra: { b: null, 2: 1 }, items: [{ sku: 's' }] };
    expect(await written(await plain(), 'POST', '', body)).toMatchObject({
      commands: 'insert',
      ...body,
    });
  });

  test.each([
    ['new keys', { zone: 'z', edits: 1, address: { street: 's', city: 'c' } }],
    ['a removed key', { extra: null }],
    ['a new key in an element', { items: [{ _id: String(objectId(2)), quantity: 2 }] }],
    ['a Mixed value', { extra: { a: [1.5], 10: 1, 9: 2 } }],
    ['nothing', {}],
  ])('is one find and one update, for %s', async (_, body) => {
    expect(await written(await plain(), 'PATCH', ONE, body)).toMatchObject({
      commands: 'find update',
    });
  });
});

describe('a record is read back', () => {
  const count = (document) =>
    document.collection.updateOne({ _id: document._id }, { $inc: { edits: 1 } });
  const withItem = (item) => new Schema({ ...paths(), items: [item] });

  test.each([
    [
      'a post hook',
      () => new Schema(paths()).post('save', async (document) => void (await count(document))),
    ],
    [
      'a pre hook',
      () =>
        new Schema(paths()).pre('save', async function () {
          await count(this);
        }),
    ],
    [
      "a subdocument's post hook",
      () =>
        withItem(
          new Schema({ sku: String }).post(
            'save',
            async (item) => void (await count(item.ownerDocument())),
          ),
        ),
    ],
    [
      "the app's own save",
      () =>
        new Schema(paths()).method(
          'save',
          async function (options) {
            await mongoose.Model.prototype.save.call(this, options);
            await count(this);
            return this;
          },
          { suppressWarning: true },
        ),
    ],
  ])('after %s', async (_, schema) => {
    expect(await written(await scene(schema(), stored), 'PATCH', ONE, { name: 'b' })).toMatchObject(
      { name: 'b', edits: 1 },
    );
  });

  test('after a listener', async () => {
    const one = await scene(new Schema(paths()), stored);
    one.Model.on('save', () => undefined);
    expect(await written(one, 'POST', '', { name: 'b' })).toMatchObject({
      commands: 'insert find',
    });
  });

  test('where the server orders new keys as numbers', async () => {
    const one = await scene(new Schema({ sizes: { type: Map, of: Number } }), { sizes: { a: 1 } });
    expect(await written(one, 'PATCH', ONE, { sizes: { 10: 1, 9: 2 } })).toMatchObject({
      commands: 'find update find',
    });
  });
});

test('of hundreds of edited subdocuments, each is validated and knows what changed in it', async () => {
  const changed = [];
  const item = new Schema({ sku: String, quantity: { type: Number, min: 0 } }).pre(
    'save',
    function () {
      changed.push(['sku', 'quantity'].filter((path) => this.isModified(path)).join());
    },
  );
  const items = Array.from({ length: 200 }, (_, n) => ({
    _id: objectId(n + 2),
    sku: 's',
    quantity: 0,
  }));
  const { send, read } = await scene(new Schema({ items: [item] }), { items });
  const edited = (last) => items.map((one, n) => ({ ...one, quantity: n === 199 ? last : 1 }));
  const refused = await send('PATCH', ONE, { items: edited(-1) });
  expect(refused.body.issues).toMatchObject([
    { code: 'invalid_value', param: 'items.199.quantity' },
  ]);
  await send('PATCH', ONE, { items: edited(0) });
  expect({ changed, items: (await read()).items }).toEqual({
    changed: items.map((_, n) => (n === 199 ? '' : 'quantity')),
    items: edited(0),
  });
});
