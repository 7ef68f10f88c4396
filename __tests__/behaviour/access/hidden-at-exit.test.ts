import mongoose from 'mongoose';
import { REWRITES } from '../../support/apps';
import { major, useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { labelsOf } from '../../support/pages';

const db = useDatabase();

function accounts(addHooks = (schema) => schema) {
  const schema = new mongoose.Schema({
    visits: Number,
    closed: Boolean,
    pin: String,
    code: { type: String, select: false },
    cards: [{ brand: String, cvc: String }],
  });
  addHooks(schema);
  const open = { pin: 'SECRET', code: 'SECRET', cards: [{ brand: 'visa', cvc: 'SECRET' }] };
  const options = { hidden: ['pin', 'cards.cvc'], scope: { closed: { $ne: true } } };
  return db.model(schema, { a: open, z: { ...open, closed: true } }, options);
}

function expectOnlyVisible(result) {
  const text = typeof result === 'string' ? result : JSON.stringify(result);
  expect(text).toContain('visa');
  expect(text).not.toContain('SECRET');
}

function refill(document) {
  document.pin = document.code = 'SECRET';
  for (const card of document.cards) card.cvc = 'SECRET';
}

const inPreHook = (change) => (schema) =>
  schema.pre('find', function () {
    change(this);
  });

const overHttp = (query) => async (Model) => (await direct(Model, { maxExport: 9 })(query)).text();

describe.each([
  ['a pre init hook', (schema) => schema.pre('init', refill)],
  ['a post init hook', (schema) => schema.post('init', refill)],
  ['a post find hook', (schema) => schema.post('find', (found) => [found].flat().forEach(refill))],
  ['a default', (schema) => schema.path('pin').default('SECRET')],
  ["a hook's select", inPreHook((query) => query.select('+code'))],
  ["a hook's projection", inPreHook((query) => query.projection({ pin: 1, code: 1, cards: 1 }))],
  [
    "a hook's options",
    inPreHook((query) => query.setOptions({ projection: { pin: 1, cards: 1 } })),
  ],
  [
    "a hook's transform",
    inPreHook((query) =>
      query.transform((found) => {
        [found].flat().forEach(refill);
        return found;
      }),
    ),
  ],
])('a hidden value from %s', (_, addHooks) => {
  const Account = accounts(addHooks);

  test.each([
    ['apiQuery', (Model) => Model.apiQuery()],
    ['a lean apiQuery', (Model) => Model.apiQuery().lean()],
    ['a cursor', async (Model) => Model.apiQuery().cursor().next()],
    ['apiPage', (Model) => Model.apiPage()],
    ['a handler', overHttp('')],
    ['NDJSON', overHttp('?format=ndjson')],
    ['CSV', overHttp('?format=csv')],
  ])('does not leave through %s', async (_, read) => {
    expectOnlyVisible(await read(Account));
  });

  test('is not saved over the stored one, nor is its absence', async () => {
    const [account] = await Account.apiQuery();
    expect(account.pin).toBeUndefined();
    await account.set({ visits: 1 }).save();
    const stored = await Account.collection.findOne({ label: 'a' });
    expect(stored).toMatchObject({
      visits: 1,
      pin: 'SECRET',
      code: 'SECRET',
      cards: [{ cvc: 'SECRET' }],
    });
  });
});

describe('what the app chains on', () => {
  const Account = accounts();
  const visit = { $inc: { visits: 1 } };
  const withMetadata = major === 7 ? { rawResult: true } : { includeResultMetadata: true };
  // Mongoose refuses to update one document under the page's limit.
  const update = (options) => (query) => query.limit(0).findOneAndUpdate({}, visit, options);

  describe.each([false, true])('with lean: %s', (lean) => {
    test.each([
      ['findOne', (query) => query.findOne()],
      ['findOneAndUpdate', update({})],
      ['findOneAndUpdate for the new document', update({ returnDocument: 'after' })],
      ['findOneAndUpdate with a projection', update({ projection: { pin: 1, cards: 1 } })],
      ['findOneAndUpdate with fields', update({ fields: '+code' })],
      ['findOneAndUpdate with metadata', update(withMetadata)],
      ['select', (query) => query.select('pin code cards')],
      ['an emptied projection', (query) => (query.projection({}), query)],
      ['emptied options', (query) => query.setOptions({}, true)],
      ['replaced options', (query) => query.setOptions({ projection: { pin: 1, cards: 1 } }, true)],
      ['distinct', (query) => query.distinct('cards')],
    ])('shows no hidden value: %s', async (_, chain) => {
      expectOnlyVisible(await chain(Account.apiQuery('', { lean })));
    });
  });

  test('findOneAndUpdate does not reach out of scope', async () => {
    expect(await Account.apiQuery().limit(0).findOneAndUpdate({ label: 'z' }, visit)).toBeNull();
    expect(await Account.collection.findOne({ label: 'z' })).not.toHaveProperty('visits');
  });
});

describe.each([...Object.entries(REWRITES), ['as an empty one', () => ({})]])(
  'a hook that sets the filter %s',
  (_, rewrite) => {
    const Account = accounts(inPreHook((query) => query.setQuery(rewrite(query.getFilter()))));

    test('leaves the scope and the conditions in force', async () => {
      expect(labelsOf({ data: await Account.apiQuery() })).toEqual(['a']);
      expect(await Account.apiQuery('cards.brand=amex')).toEqual([]);
      expect(await Account.apiPage('cards.brand=visa')).toMatchObject({ total: 1 });
    });
  },
);
