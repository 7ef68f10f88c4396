import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const changed = (_, json) => ({ ...json, text: 'CHANGED' });

async function modelWith(change, inner = new Schema({ text: String })) {
  const schema = new Schema({ text: String, inner: [inner] });
  change(schema);
  const Model = db.define(schema);
  await Model.collection.insertOne({ text: 'a', inner: [{ _id: objectId(1), text: 'b' }] });
  return Model;
}

const textOf = async (Model, query = '', options?) => (await direct(Model, options)(query)).text();

const TRANSFORM = 'has a toJSON transform';
const HOOK = 'a hook uses the documents of a find';

async function expectChanged(Model, reason, query = '') {
  for (const format of ['json', 'ndjson', 'csv']) {
    expect(await textOf(Model, `?format=${format}&${query}`)).toContain('CHANGED');
  }
  expect(await Model.apiExplain(query)).toMatchObject({
    serializer: 'hydrated',
    plain: reason === TRANSFORM,
    reason: expect.stringContaining(reason),
  });
}

const DOCUMENT_CODE = [
  [TRANSFORM, (schema) => schema.set('toJSON', { transform: changed })],
  [
    'has a transform on "text"',
    (schema) => schema.add({ text: { type: String, transform: () => 'CHANGED' } }),
  ],
  ['has a toJSON method', (schema) => schema.method('toJSON', () => ({ text: 'CHANGED' }))],
  [
    'has the toJSON option "getters"',
    (schema) =>
      schema
        .set('toJSON', { getters: true })
        .path('text')
        .get(() => 'CHANGED'),
  ],
  [
    'has the virtual "more"',
    (schema) =>
      schema
        .set('toJSON', { virtuals: true })
        .virtual('more')
        .get(() => 'CHANGED'),
  ],
  ['has an init hook', (schema) => schema.post('init', (doc) => void (doc.text = 'CHANGED'))],
  ['an init hook', (schema) => schema.pre('init', (stored) => void (stored.text = 'CHANGED'))],
  ['has a custom cast on "text"', (schema) => schema.path('text').castFunction(() => 'CHANGED')],
];
const changeAll = (docs) => docs.map((doc) => doc.set('text', 'CHANGED'));

describe("the app's code is never skipped", () => {
  test.each([
    ['a post hook', (schema) => schema.post('find', (docs) => void changeAll(docs))],
    [
      'a transform that a hook adds',
      (schema) =>
        schema.pre('find', function () {
          this.transform(changeAll);
        }),
    ],
    [
      'its own find',
      (schema) =>
        schema.static('find', function (...args) {
          return mongoose.Model.find.apply(this, args).transform(changeAll);
        }),
    ],
  ])('%s', async (_, change) => expectChanged(await modelWith(change), HOOK));

  test.each(DOCUMENT_CODE)('%s', async (reason, change) =>
    expectChanged(await modelWith(change), reason),
  );

  test.each(DOCUMENT_CODE)('%s in a subdocument', async (reason, change) => {
    const inner = new Schema({ text: String });
    change(inner);
    await expectChanged(await modelWith(() => {}, inner), reason);
  });

  test('a transform on a populated model', async () => {
    const Partner = await modelWith(DOCUMENT_CODE[0][1]);
    const Model = db.define(
      { partner: { type: 'ObjectId', ref: Partner.modelName } },
      { populate: ['partner'] },
    );
    await Model.create({ partner: (await Partner.findOne())._id });
    await expectChanged(Model, TRANSFORM, 'populate=partner');
    expect((await Model.apiExplain('')).serializer).toBe('raw');
  });

  test('a toJSON method on a discriminator', async () => {
    const Model = db.define({ text: String });
    const schema = new Schema({});
    const Child = Model.discriminator(
      `${Model.modelName}Child`,
      schema.method('toJSON', () => ({ text: 'CHANGED' })),
    );
    await Child.create({ text: 'a' });
    await expectChanged(Model, 'has a toJSON method');
  });

  test('a listener for init', async () => {
    const Model = await modelWith(() => {});
    expect((await Model.apiExplain('')).serializer).toBe('raw');
    Model.on('init', (doc) => doc.set('text', 'CHANGED'));
    await expectChanged(Model, 'has a listener for init');
  });

  test('a global transform', async () => {
    mongoose.set('toJSON', { transform: changed });
    try {
      await expectChanged(await modelWith(() => {}), TRANSFORM);
    } finally {
      mongoose.set('toJSON', {});
    }
  });

  test.each([
    ['Document', mongoose.Document.prototype, (json) => Object.assign(json, { text: 'CHANGED' })],
    ['ObjectId', mongoose.Types.ObjectId.prototype, () => 'CHANGED'],
  ])('a toJSON that is put on every %s after the first request', async (_, prototype, change) => {
    const Model = await modelWith(() => {});
    expect((await Model.apiExplain('')).serializer).toBe('raw');
    const { toJSON } = prototype;
    prototype.toJSON = function (...args) {
      return change(toJSON.apply(this, args));
    };
    try {
      await expectChanged(Model, 'has a global toJSON method');
    } finally {
      prototype.toJSON = toJSON;
    }
  });

  test('a plugin that overrides exec', async () => {
    const Model = await modelWith(() => {});
    Model.Query.prototype.exec = function () {
      return mongoose.Query.prototype.exec.call(this).then(changeAll);
    };
    await expectChanged(Model, HOOK);
  });
});

describe('on the raw path', () => {
  const Owner = db.model(
    { pay: { type: Number, select: false }, gone: Boolean },
    { here: { _id: objectId(1), pay: 5 }, gone: { _id: objectId(2), gone: true } },
    { scope: { gone: { $ne: true } } },
  );
  const schema = new Schema({
    n: Number,
    role: { type: String, default: 'user' },
    owner: { type: 'ObjectId', ref: Owner.modelName },
  });
  const Pet = db.define(
    schema.pre('find', function () {
      this.where({ n: { $ne: 3 } });
    }),
    { populate: ['owner'] },
  );
  const Dog = Pet.discriminator(
    'RawDog',
    new Schema({ chip: { type: String, select: false }, tricks: [String] }),
  );
  beforeAll(async () => {
    await Pet.collection.insertMany(
      [0, 1, 2, 3, 4].map((n) => ({
        n,
        owner: objectId(1 + (n % 2)),
        ...(n !== 2 && { role: 'pet' }),
      })),
    );
    await Dog.create({ n: 5, chip: 'HIDDEN' });
  });

  test('hooks, scopes, hidden paths and cursors hold, with a hydrated row among the others', async () => {
    expect((await Pet.apiExplain('populate=owner')).serializer).toBe('raw');
    const rows = [];
    for (let cursor = ''; cursor !== null;) {
      const page = JSON.parse(
        await textOf(Pet, `?sort_by=-n&per_page=3&populate=owner&fields=-n&cursor=${cursor}`),
      );
      rows.push(...page.data);
      cursor = page.next;
    }
    expect(rows.map(({ role, owner }) => `${role} ${owner?.label}`)).toEqual([
      'user undefined',
      'pet here',
      'user here',
      'pet undefined',
      'pet here',
    ]);
    expect(JSON.stringify(rows)).not.toMatch(/HIDDEN|"pay"|"n"/);
  });

  test('an unchanged page is a 304', async () => {
    const get = direct(Pet);
    const etag = (await get('?n=1')).headers.get('etag');
    const again = await get('?n=1', { headers: { 'if-none-match': `"other", W/${etag}` } });
    expect([again.status, await again.text(), again.headers.get('etag')]).toEqual([304, '', etag]);
    expect((await get('?n=4', { headers: { 'if-none-match': etag } })).status).toBe(200);
  });

  test('text that grows sixfold when it is escaped is written whole', async () => {
    const Note = db.define({ text: String });
    const text = '\u0001é'.repeat(500_000);
    await Note.create({ text });
    expect(JSON.parse(await textOf(Note)).data[0].text === text).toBe(true);
  });
});

describe('cheaper commands give the same answers', () => {
  const docs = Object.fromEntries(
    Array.from({ length: 450 }, (_, n) => [
      `n${n}`,
      {
        _id: objectId(n),
        name: `x${n % 2 ? 'odd' : n}`,
        kind: ['a', 'b', null, 'b'][n % 4],
        shop: n % 3,
      },
    ]),
  );
  const definition = { name: String, kind: String, shop: Number };
  const Indexed = db.model(
    new Schema(definition).index({ name: 1 }).index({ kind: 1 }).index({ shop: 1, kind: 1 }),
    docs,
  );
  const Bare = db.model(definition, docs);

  test.each(['name=44', 'name=odd', 'name=none', '', 'shop=1', 'shop={gt}0'])(
    '?%s',
    async (query) => {
      const page = (Model) =>
        Model.apiPage(`${query}&facets=kind,name`, { facets: ['kind', 'name'], lean: true });
      expect(await page(Indexed)).toEqual(await page(Bare));
    },
  );
});
