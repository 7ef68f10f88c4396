import { randomUUID } from 'node:crypto';
import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { until, useListeners } from './listeners';

const db = useDatabase();
const listsOf = useListeners();
const { Schema } = mongoose;

const code = { type: String, default: () => randomUUID() };
const namesOf = ({ events }) => events.map(({ name }) => name);

const Owner = db.define({ code, pets: [{ name: String }] });
beforeAll(() => Owner.collection.insertOne({ _id: objectId(9), pets: [{ name: 'Rex' }] }));

/** A model with two documents that were stored before its schema was written. */
async function withOldDocuments(paths, stored = {}, change?) {
  const schema = new Schema(paths);
  change?.(schema);
  const Model = db.define(schema);
  await Model.collection.insertMany([1, 2].map((n) => ({ _id: objectId(n), ...stored })));
  return Model;
}

const paths = () => ({
  at: { type: Date, default: Date.now },
  code,
  meta: { code },
  items: [{ name: String }],
  address: new Schema({ city: String }),
  rooms: { type: Map, of: new Schema({ area: Number }) },
  settings: { type: new Schema({ code }), default: () => ({}) },
  steps: { type: [{ name: String }], default: [{ name: 'start' }] },
  keys: { type: [String], default: () => [randomUUID()] },
  extra: { type: Schema.Types.Mixed, default: () => ({ key: randomUUID() }) },
  owner: { type: Schema.Types.ObjectId, ref: Owner },
});
const STORED = {
  items: [{ name: 'a' }, { name: 'b' }],
  address: { city: 'Oslo' },
  rooms: { hall: { area: 3 } },
  owner: objectId(9),
};

describe.each([
  ['no code', () => undefined],
  ['a find hook', (schema) => schema.post('find', (found) => found.map((one) => one.label))],
  ['an init hook', (schema) => schema.post('init', () => undefined)],
  ['virtuals', (schema) => schema.set('toJSON', { virtuals: true })],
])('old documents of a model with %s', (_, change) => {
  test.each(['', 'populate=owner', 'fields=-_id,items,code'])(
    'send nothing while nothing is written, at ?%s',
    async (params) => {
      const Model = await withOldDocuments(paths(), STORED, change);
      const listener = await listsOf(Model, { populate: ['owner'] })(params, { recheckMs: 40 });
      await listener.runsAgain(4);
      const [first, second] = listener.page.data;
      expect({
        events: namesOf(listener),
        errors: listener.errors,
        codes: new Set([first.code, second.code]).size,
      }).toEqual({ events: ['page'], errors: [], codes: 2 });
    },
  );
});

test('listeners with one request each keep the ids that they were shown', async () => {
  const Model = await withOldDocuments({ items: [{ name: String }] }, { items: [{ name: 'a' }] });
  const listen = listsOf(Model);
  const listeners = [await listen(), await listen(), await listen()];
  await Promise.all(listeners.map((one) => one.runsAgain(3)));
  expect(listeners.map(namesOf)).toEqual([['page'], ['page'], ['page']]);
});

test('a write sends only its own record, and a stored value replaces a made one', async () => {
  const Model = await withOldDocuments(paths(), STORED);
  const listener = await listsOf(Model)();
  const [first] = listener.page.data;
  await Model.collection.updateOne({ _id: objectId(1) }, { $set: { code: 'stored' } });
  await until(() => listener.page.data[0].code === 'stored');
  await listener.runsAgain();
  expect(listener.events.slice(1).map(({ data }) => data.records)).toEqual([
    [{ ...first, code: 'stored' }],
  ]);
});

test.each([
  [
    '`this`',
    function () {
      return this.label;
    },
  ],
  ['its argument', (document) => document.get('label')],
])('a default that reads the document as %s follows it', async (_, make) => {
  const Model = await withOldDocuments({ title: { type: String, default: make } }, { label: 'a' });
  const listener = await listsOf(Model)();
  await Model.collection.updateOne({ _id: objectId(2) }, { $set: { label: 'b' } });
  await until(() => listener.shows('label') === 'a,b');
  expect(listener.shows('title')).toBe('a,b');
});

test('a kept value goes once its path is hidden', async () => {
  const Model = await withOldDocuments({ settings: paths().settings });
  let hidden = [];
  const listener = await listsOf(Model)('', { recheckMs: 40, rules: () => ({ hidden }) });
  const { _id, code: shown } = listener.page.data[0].settings;
  hidden = ['settings.code'];
  await until(() => listener.page.data[0].settings?.code !== shown);
  expect(listener.page.data[0].settings).toEqual({ _id });
});
