import mongoose from 'mongoose';
import { fetchResourceHandler, resourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { sender } from '../../support/http';
import { ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);

test('an options function is told the operation, under a path that it gives itself', async () => {
  const { Model } = await scene({}, {});
  const calls = [];
  const options = (_, call) => (
    calls.push(call),
    { path: '/shops/:shop/things', operations: ['list', 'get', 'createMany'], writable: ['label'] }
  );
  const send = sender('http://localhost/shops/7/things', fetchResourceHandler(Model, options));
  const last = async (...request) => ({
    status: (await send(...request)).status,
    told: calls.at(-1),
  });
  expect({
    list: await last('GET', ''),
    get: await last('GET', ONE),
    createMany: await last('POST', '/', [{}]),
    create: await last('POST', '', {}),
  }).toEqual({
    list: { status: 200, told: { operation: 'list' } },
    get: { status: 200, told: { operation: 'get', id: ONE.slice(1) } },
    createMany: { status: 201, told: { operation: 'createMany' } },
    create: { status: 405, told: { operation: 'create' } },
  });
  expect({
    deeperUrl: (await send('GET', `${ONE}/more`)).status,
    allow: (await send('OPTIONS', ONE)).headers.get('allow'),
  }).toEqual({ deeperUrl: 404, allow: 'GET, HEAD, OPTIONS' });
});

test("mistakes in the options are TypeErrors, and a static of the app's wins", async () => {
  const Model = db.define(new Schema({}, { statics: { apiGet: () => 'mine' } }));
  expect(() => resourceHandler(Model, { operations: ['create'] })).toThrow(/writable/);
  await expect(Model.apiCreate({}, { writable: ['lable'] })).rejects.toThrow(/writable.*label/);
  await expect(Model.apiCreate({}, { writable: [], set: { label: undefined } })).rejects.toThrow(
    /set\.label/,
  );
  expect(Model.apiGet()).toBe('mine');
});
