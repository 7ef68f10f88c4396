import mongoose from 'mongoose';
import { openApi, resourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { useServers } from '../support/http';

const { ObjectId } = mongoose.Schema.Types;
const db = useDatabase();
const serve = useServers();
const Owner = db.define({ name: String });
const ref = { type: ObjectId, ref: Owner.modelName };
const definition = {
  code: { type: String, required: true, minLength: 8 },
  country: { type: String, maxLength: 2 },
  email: { type: String, match: /@/ },
  title: String,
  even: { type: Number, validate: (value) => value === null || value === 2 },
  debt: { type: Number, max: -1 },
  due: { type: Date, max: new Date('2001-01-01') },
  owner: ref,
  watchers: [ref],
  shares: [{ owner: { ...ref, required: true } }],
  lines: [{ box: { count: { type: Number, required: true, min: 1 } }, packer: ref }],
};
const Order = db.define(definition);
const options = {
  groups: true,
  operations: ['list', 'get', 'create', 'update'],
  writable: Object.keys(definition),
};

/** What Swagger UI makes up for a schema. */
function sampleOf(schema, schemas) {
  if (schema.$ref) return sampleOf(schemas[schema.$ref.split('/').at(-1)], schemas);
  if (schema.examples) return schema.examples[0];
  if (schema.format === 'date-time') return new Date();
  const [type] = [schema.type].flat();
  if (type === 'array') return [sampleOf(schema.items, schemas)];
  if (type !== 'object') return { string: 'string', number: 0, boolean: true }[type];
  return Object.fromEntries(
    Object.entries(schema.properties).map(([name, one]) => [name, sampleOf(one, schemas)]),
  );
}

describe.each(['full', 'compact'])('with %s filters', (filters) => {
  const describeOrders = () => openApi({ '/x': [Order, options] }, { filters });

  test('a parameter that takes only an object starts empty', () => {
    const { paths, components } = describeOrders();
    const objects = paths['/x'].get.parameters.filter(
      ({ schema }) =>
        (components.schemas[schema.$ref?.split('/').at(-1)] ?? schema).type === 'object',
    );
    expect(objects.map(({ name }) => name)).toEqual(
      expect.arrayContaining(filters === 'full' ? ['having'] : ['having', 'lines']),
    );
    expect(objects.map(({ example }) => example)).toEqual(objects.map(() => ({})));
  });

  test('each example body is accepted', async () => {
    const { paths, components } = describeOrders();
    const origin = await serve(resourceHandler(Order, options));
    async function send(method, route, url) {
      let record;
      for (const [type, media] of Object.entries(paths[route][method].requestBody.content)) {
        const response = await fetch(url, {
          method: method.toUpperCase(),
          headers: { 'content-type': type },
          body: JSON.stringify(media.example ?? sampleOf(media.schema, components.schemas)),
        });
        record = await response.json();
        expect({ method, type, ...record }).toMatchObject({ code: 'stringgg', title: 'string' });
      }
      return record;
    }
    const { _id } = await send('post', '/x', origin);
    await send('put', '/x/{id}', `${origin}/${_id}`);
    await send('patch', '/x/{id}', `${origin}/${_id}`);
  });
});
