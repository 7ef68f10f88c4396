import mongoose from 'mongoose';
import { fetchHandler } from 'mongoose-api-query/http';
import { policyFor } from '../../../src/policy/policy';
import { useDatabase } from '../../support/database';

const { Schema } = mongoose;
const db = useDatabase();
const same = (value) => value;

function define() {
  const schema = new Schema(
    {
      name: String,
      tags: [String],
      part: new Schema({ n: Number }),
      byKey: { type: Map, of: String },
    },
    { toJSON: { virtuals: true } },
  );
  schema.virtual('shout');
  schema.index({ name: 1, tags: 1 });
  return db.define(schema);
}
const infoOf = (Model) => policyFor(Model).view.schemaInfo;
const elementOf = (type) => type.embeddedSchemaType ?? type.$embeddedSchemaType;

const CHANGES: Record<string, (schema, Model) => unknown> = {
  'add()': (schema) => schema.add({ late: Number }),
  'path()': (schema) => schema.path('name', Number),
  'remove()': (schema) => schema.remove('name'),
  'alias()': (schema) => schema.alias('name', 'title'),
  'set()': (schema) => schema.set('strict', false),
  'method()': (schema) => schema.method('greet', same),
  'index()': (schema) => schema.index({ tags: 1 }),
  'clearIndexes()': (schema) => schema.clearIndexes(),
  'plugin()': (schema) => schema.plugin(() => undefined),
  'pre()': (schema) => schema.pre('find', () => undefined),
  'post()': (schema) => schema.post('init', () => undefined),
  'a virtual': (schema) => schema.virtual('late'),
  'a virtual’s getter': (schema) => schema.virtuals.shout.get(same),
  'a virtual’s setter': (schema) => schema.virtuals.shout.set(same),
  'a getter': (schema) => schema.path('name').get(same),
  'a setter': (schema) => schema.path('name').set(same),
  'lowercase()': (schema) => schema.path('name').lowercase(),
  'transform()': (schema) => schema.path('name').transform(same),
  'select()': (schema) => schema.path('name').select(false),
  'enum()': (schema) => schema.path('name').enum('a'),
  'default()': (schema) => schema.path('name').default('a'),
  'required()': (schema) => schema.path('name').required(true),
  'ref()': (schema) => schema.path('name').ref('Other'),
  'unique()': (schema) => schema.path('name').unique(true),
  'an element’s getter': (schema) => elementOf(schema.path('tags')).get(same),
  'a getter of a Map’s values': (schema) => schema.path('byKey.$*').get(same),
  'a getter in a subschema': (schema) => schema.path('part').schema.path('n').get(same),
  'an assigned `selected`': (schema) => (schema.path('name').selected = false),
  'an assigned toJSON method': (schema) => (schema.methods.toJSON = same),
  'an assigned transform': (schema) => (schema.options.toJSON.transform = same),
  'an assigned toJSON option of a subschema': (schema) =>
    (schema.path('part').schema.options.toJSON = { getters: true }),
  'a discriminator': (_, Model) => Model.discriminator(`${Model.modelName}A`, new Schema({})),
  'an embedded discriminator': (schema) => schema.path('part').discriminator('B', new Schema({})),
};

test.each(Object.keys(CHANGES))('a schema is read again after %s', (name) => {
  const Model = define();
  const before = infoOf(Model);
  CHANGES[name](Model.schema, Model);
  const after = infoOf(Model);
  expect({ isNew: after !== before, lasts: infoOf(Model) === after }).toEqual({
    isNew: true,
    lasts: true,
  });
});

test('use, and changes to a clone or another schema, are no change', async () => {
  const Model = define();
  const before = infoOf(Model);
  await Model.create({ name: 'a', tags: ['b'], part: { n: 1 }, byKey: { c: 'd' } });
  await Model.apiPage('name=a');
  const clone = Model.schema.clone();
  clone.add({ late: Number });
  clone.path('name').select(false);
  infoOf(define());
  expect(infoOf(Model)).toBe(before);
  expect({ late: Model.schema.path('late'), selected: Model.schema.path('name').selected }).toEqual(
    { late: undefined, selected: undefined },
  );
});

test('a request reads no path of a schema that has not changed', () => {
  const Model = define();
  infoOf(Model);
  const read = jest.fn(() => []);
  Object.defineProperty(Model.schema.path('tags'), 'getters', { get: read });
  Model.apiQueryParams('name=a');
  expect(read).not.toHaveBeenCalled();
});

test('a clone and a discriminator of a schema in use keep its hidden paths', async () => {
  const Model = db.define({ pin: { type: String, select: false } });
  await Model.apiPage('');
  const Clone = db.connection.model('Clone', Model.schema.clone());
  const Child = Model.discriminator('Child', new Schema({ age: Number }));
  for (const One of [Clone, Child]) {
    await One.create({ label: 'a', pin: 'HIDDEN' });
    expect((await One.findOne().lean()).pin).toBeUndefined();
    await expect(One.apiPage('sort=pin')).rejects.toMatchObject({ status: 400 });
  }
});

test('two copies of the package both notice a change', async () => {
  let otherHttp;
  jest.isolateModules(() => {
    otherHttp = jest.requireActual('mongoose-api-query/http');
  });
  const Model = db.define({ pin: String, code: String, name: String });
  await db.seed(Model, { a: { pin: '1', code: '2', name: 'n' } });
  const handlers = [fetchHandler(Model), otherHttp.fetchHandler(Model)];
  const answers = () =>
    Promise.all(
      handlers.map(async (handler) => {
        const { data } = await (await handler(new Request('http://localhost/'))).json();
        return { pin: data[0].pin, code: data[0].code };
      }),
    );
  expect(await answers()).toEqual(Array(2).fill({ pin: '1', code: '2' }));
  Model.schema.path('pin').selected = false;
  expect(await answers()).toEqual(Array(2).fill({ code: '2' }));
  Model.schema.add({ code: { type: String, private: true } });
  expect(await answers()).toEqual([{}, {}]);
});
