import mongoose from 'mongoose';
import apiQuery from '../../../src';
import { fetchResourceHandler, listHandler, openApi } from '../../../src/http';
import { objectId, useDatabase } from '../../support/database';
import { direct, EVERY_OPERATION, resource, sender, useServers } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const serve = useServers();
const ONE = `/${objectId(1)}`;
const Monster = db.model(
  { keeper: Schema.Types.ObjectId, slug: String },
  { a: { _id: objectId(1), slug: 'first' } },
);
const WRITES = { operations: EVERY_OPERATION, writable: ['label'] };
const perRequest = (options) => sender('http://localhost', fetchResourceHandler(Monster, options));
const problemOf = ({ status, body }) => ({ status, code: body.code });
const NOT_FOUND = { status: 404, code: 'not_found' };

describe('a value that cannot be cast', () => {
  test.each([
    [{ scope: { keeper: 'nope' } }],
    [{ check: { keeper: { $in: ['nope'] } } }],
    [{ set: { keeper: 'nope' } }],
    [{ references: { [Monster.modelName]: { scope: { keeper: 'nope' } } } }],
  ])('in %j is a 404', async (options) => {
    const send = perRequest(() => ({ ...WRITES, ...options }));
    expect(problemOf(await send('POST', '', {}))).toEqual(NOT_FOUND);
    expect(problemOf(await send('PATCH', ONE, {}))).toEqual(NOT_FOUND);
  });

  test("is a 404 for a list, and Mongoose's error for a static", async () => {
    const options = { scope: { keeper: 'nope' } };
    expect((await direct(Monster, () => options)()).status).toBe(404);
    await expect(Monster.apiPage('', options)).rejects.toMatchObject({ name: 'CastError' });
  });

  test('may be one that a setter takes', async () => {
    const Model = db.define({ n: { type: Number, set: (value) => value.n ?? value } });
    const send = resource(Model, { ...WRITES, set: { n: { n: 3 } } });
    expect((await send('POST', '', {})).body.n).toBe(3);
  });
});

describe('an options function', () => {
  test('may refuse a request', async () => {
    const deny = () => {
      throw new apiQuery.ApiQueryError([{ code: 'not_allowed', param: '', message: 'No.' }], 403);
    };
    const origin = await serve(listHandler(Monster, deny));
    const responses = [await fetch(origin), await direct(Monster, deny)()];
    for (const response of responses) {
      expect(await response.json()).toMatchObject({ status: 403, detail: 'No.' });
      expect(response.headers.get('cache-control')).toBe('private');
    }
    expect(problemOf(await perRequest(deny)('GET', ONE))).toEqual({
      status: 403,
      code: 'not_allowed',
    });
  });

  test('makes each answer private', async () => {
    const send = perRequest(() => ({}));
    const found = await send('GET', ONE);
    const unchanged = await send('GET', ONE, undefined, {
      'if-none-match': found.headers.get('etag'),
    });
    const answers = [found, unchanged, await send('GET', '/nope'), await send('DELETE', ONE)];
    expect(
      Object.fromEntries(
        answers.map(({ status, headers }) => [status, headers.get('cache-control')]),
      ),
    ).toEqual({ 200: 'private', 304: 'private', 404: 'private', 405: 'private' });
    expect((await direct(Monster, {})()).headers.get('cache-control')).toBeNull();
  });

  test("leaves the app's Cache-Control alone", async () => {
    const handler = listHandler(Monster, () => ({}));
    const origin = await serve((req, res) =>
      handler(req, res.setHeader('Cache-Control', 'no-store')),
    );
    expect((await fetch(origin)).headers.get('cache-control')).toBe('no-store');
  });

  test('gets one warning if it returns nothing after a scope', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    const results = [undefined, { scope: { label: 'a' } }, undefined, undefined];
    const send = direct(Monster, () => results.shift());
    const warnings = [];
    while (results.length > 0) {
      await send();
      warnings.push(warn.mock.calls.length);
    }
    expect(warnings).toEqual([0, 0, 1, 1]);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('returned nothing'), {
      code: 'API_QUERY_NO_OPTIONS',
    });
    warn.mockRestore();
  });
});

test('a 415 for a PATCH says what is accepted', async () => {
  const send = resource(Monster, { writable: () => ['label'] });
  const { status, headers } = await send('PATCH', ONE, 'x', { 'content-type': 'text/plain' });
  expect({ status, accepted: headers.get('accept-patch') }).toEqual({
    status: 415,
    accepted: 'application/merge-patch+json, application/json-patch+json',
  });
});

describe("the plugin's pipeline", () => {
  const Model = db.model(
    { open: Boolean },
    { a: { _id: objectId(1), open: true }, b: { open: false } },
    {
      pipeline: [{ $match: { open: true } }, { $project: { _id: 0, name: '$label' } }],
      output: new Schema({ name: String }, { _id: false }),
    },
  );

  test('shapes a list', async () => {
    const { body } = await resource(Model, { writable: ['label'], sortable: ['name'] })('GET');
    expect(body.data).toEqual([{ name: 'a' }]);
  });

  test('leaves the routes of records to documents', async () => {
    const { body } = await resource(Model, WRITES)('PATCH', ONE, { label: 'a' });
    expect(body).toMatchObject({ label: 'a', open: true });
    const { paths } = openApi({ '/all': [Model, WRITES] });
    expect(JSON.stringify(paths['/all'].get)).toContain(`${Model.modelName}Row`);
    expect(JSON.stringify(paths['/all/{id}'])).not.toContain(`${Model.modelName}Row`);
  });
});

describe('a schema with no _id', () => {
  const Counter = db.define(new mongoose.Schema({ name: String }, { _id: false }));
  beforeAll(() => Counter.collection.insertOne({ name: 'a' }));

  test('asks for idPath by the name of its model', async () => {
    await expect(Counter.apiGet('a')).rejects.toThrow(
      `the schema of ${Counter.modelName} has no "_id" to find a record by. Name another path in the option "idPath"`,
    );
  });

  test('finds a record by idPath', async () => {
    expect(await Counter.apiGet('a', '', { idPath: 'name' })).toMatchObject({ name: 'a' });
  });
});

describe('under an admin syntax with idPath', () => {
  const options = { syntax: 'simple-rest', idPath: 'slug' };

  test.each(['?fields=label', '?fields=id,label'])('%s keeps the id', async (query) => {
    const send = resource(Monster, { ...WRITES, ...options });
    expect((await send('GET', query)).body).toMatchObject([{ id: 'first', label: 'a' }]);
    expect((await send('GET', `/first${query}`)).body).toMatchObject({ id: 'first', label: 'a' });
  });

  test('apiExplain says that documents are built as plain objects', async () => {
    expect(await Monster.apiExplain('', options)).toMatchObject({
      serializer: 'hydrated',
      plain: true,
      reason: expect.stringContaining('idPath'),
    });
  });
});
