import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { fetchHandler } from 'mongoose-api-query/http';
import { objectId, useDatabase } from '../../support/database';

const { Schema } = mongoose;
const db = useDatabase();
const ref = (to) => ({ type: Schema.Types.ObjectId, ref: to });
const labels = async (query) => (await query.lean()).map(({ label }) => label);
const get = (handler, query = '') => handler(new Request(`http://localhost/?${query}`));
/** Another connection to the test database, with models and plugins of its own. */
const connect = () => db.connection.useDb(db.connection.name);

describe('connection.plugin', () => {
  test('hides a path in the models that have it, and is overruled by a schema', async () => {
    const connection = connect();
    connection.plugin(apiQuery, { hidden: ['pin', 'elsewhere'], exposed: ['token'], perPage: 1 });
    const Plain = connection.model('Plain', new Schema({ label: String }));
    await db.seed(Plain, { a: {}, b: {} });
    expect(await labels(Plain.apiQuery('sort_by=label'))).toEqual(['a']);

    const schema = new Schema({ label: String, pin: String }).plugin(apiQuery, { perPage: 2 });
    const Card = connection.model('Card', schema);
    await db.seed(Card, { a: { pin: 'HIDDEN' }, b: {}, c: {} });
    const cards = await Card.apiQuery('sort_by=label').lean();
    expect(cards).toHaveLength(2);
    expect(JSON.stringify(cards)).not.toContain('HIDDEN');
  });

  test('still refuses a misspelt path', () => {
    const connection = connect();
    connection.plugin(apiQuery, { hidden: ['birthdya'] });
    const Person = connection.model('Person', new Schema({ birthday: Date }));
    expect(() => Person.apiQuery('')).toThrow(/birthdya.*birthday/);
  });
});

describe('a schema that changes after its first use', () => {
  test.each([
    ['the top', '', (Model) => Model.schema],
    ['a subdocument', 'one.', (Model) => Model.schema.path('one').schema],
    ['an array', 'many.', (Model) => Model.schema.path('many').schema],
    ['a discriminator', '', (Model) => Object.values(Model.schema.discriminators)[0]],
  ])('has its new paths at %s', async (_, prefix, schemaOf) => {
    const Model = db.define({ one: new Schema({ x: Number }), many: [{ x: Number }] });
    Model.discriminator(`${Model.modelName}Child`, new Schema({ y: Number }));
    const row = (label, n) => ({ label, n, one: { n }, many: [{ n }] });
    await Model.collection.insertMany([row('a', 1), row('b', 2)]);
    const handler = fetchHandler(Model);
    const query = `${prefix}n=2`;
    expect((await get(handler, `sort_by=${prefix}n`)).status).toBe(400);

    schemaOf(Model).add({ n: Number });
    expect((await (await get(handler, query)).json()).total).toBe(1);
    expect(await labels(Model.apiQuery(query))).toEqual(['b']);
  });

  test.each([
    ['declared again', (schema) => schema.add({ pin: { type: String, private: true } })],
    ['deselected', (schema) => schema.path('pin').select(false)],
    ['hidden by the plugin', (schema) => schema.plugin(apiQuery, { hidden: ['pin'] })],
  ])('hides a path that is %s', async (_, change) => {
    const Model = db.define({ pin: String });
    await db.seed(Model, { a: { pin: 'HIDDEN' } });
    const handler = fetchHandler(Model);
    expect(await (await get(handler)).text()).toContain('HIDDEN');
    change(Model.schema);
    expect(await (await get(handler)).text()).not.toContain('HIDDEN');
    expect((await get(handler, 'sort_by=pin')).status).toBe(400);
  });

  test('a referenced model that is registered again brings its new rules', async () => {
    const Owner = db.connection.model('Owner', new Schema({ pin: String }));
    const Pet = db.define({ owner: ref('Owner') }, { populate: ['owner'] });
    await Owner.collection.insertOne({ _id: objectId(1), pin: 'HIDDEN', city: 'Oslo' });
    await db.seed(Pet, { a: { owner: objectId(1) }, b: {} });
    const handler = fetchHandler(Pet);
    expect(await (await get(handler, 'populate=owner')).text()).toContain('HIDDEN');

    db.connection.deleteModel('Owner');
    const schema = new Schema({ pin: String, city: String });
    db.connection.model('Owner', schema.plugin(apiQuery, { hidden: ['pin'] }));
    const text = await (await get(handler, 'populate=owner')).text();
    expect(text).toContain('Oslo');
    expect(text).not.toContain('HIDDEN');
    expect(await labels(Pet.apiQuery('owner.city=oslo'))).toEqual(['a']);
  });
});

describe('two copies of the package', () => {
  let other, otherHttp;
  jest.isolateModules(() => {
    other = jest.requireActual('mongoose-api-query');
    otherHttp = jest.requireActual('mongoose-api-query/http');
  });
  const author = new Schema({ label: String, pin: String, banned: Boolean });
  author.plugin(other, { hidden: ['pin'], scope: { banned: { $ne: true } } });
  const Author = db.connection.model('Author', author);
  const Book = db.define({ author: ref('Author') }, { populate: ['author'], sort: 'label' });
  beforeAll(async () => {
    await db.seed(Author, {
      ann: { _id: objectId(1), pin: 'HIDDEN' },
      anna: { _id: objectId(2), pin: 'HIDDEN', banned: true },
    });
    await db.seed(Book, { a: { author: objectId(1) }, b: { author: objectId(2) } });
  });

  test('keep the rules of each other’s models', async () => {
    const books = await Book.apiQuery('populate=author').lean();
    expect(books.map((book) => book.author?.label)).toEqual(['ann', undefined]);
    expect(JSON.stringify(books)).not.toContain('HIDDEN');
    expect(await labels(Book.apiQuery('author.label=ann'))).toEqual(['a']);
  });

  test('know each other’s errors', async () => {
    expect(other.ApiQueryError).not.toBe(apiQuery.ApiQueryError);
    const error = await Author.apiPage('sort_by=pin').catch((thrown) => thrown);
    expect(error instanceof apiQuery.ApiQueryError).toBe(true);
    class Special extends apiQuery.ApiQueryError {}
    expect([error, new Special([])].map((one) => one instanceof Special)).toEqual([false, true]);
    for (const value of [new Error(), null, 'text'] as unknown[]) {
      expect(value instanceof apiQuery.ApiQueryError).toBe(false);
    }
  });

  test('serve each other’s models', async () => {
    const handler = otherHttp.fetchHandler(Book);
    const page = await (await get(handler, 'author.label=ann&populate=author')).json();
    expect({ total: page.total, author: page.data[0].author.label }).toEqual({
      total: 1,
      author: 'ann',
    });
    expect(JSON.stringify(page)).not.toContain('HIDDEN');
    expect((await get(handler, 'sort_by=nothing')).status).toBe(400);
  });

  test('read each other’s options for a whole connection', async () => {
    const connection = connect();
    connection.plugin(other, { hidden: ['pin', 'elsewhere'] });
    const Safe = connection.model('Safe', new Schema({ label: String, pin: String }));
    await db.seed(Safe, { a: { pin: 'HIDDEN' } });
    const { data } = await (await get(fetchHandler(Safe))).json();
    expect({ label: data[0].label, pin: data[0].pin }).toEqual({ label: 'a', pin: undefined });
  });
});
