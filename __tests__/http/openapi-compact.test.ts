import addFormats from 'ajv-formats';
import Ajv from 'ajv/dist/2020';
import mongoose from 'mongoose';
import { openApi, resourceHandler } from 'mongoose-api-query/http';
import { createModels } from '../../examples/models';
import { seed } from '../../examples/seed';
import { useDatabase } from '../support/database';
import { direct, EVERY_OPERATION, useServers } from '../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const serve = useServers();
const models = createModels(db.connection);
const { Monster, Keeper } = models;
const Box = db.define({ box: { size: Number }, boxes: [{ size: Number }], grid: [[Number]] });
beforeAll(async () => {
  await Monster.createIndexes();
  await seed(models);
});

const compact = (routes, more = {}) => openApi(routes, { filters: 'compact', ...more });

/** The pairs of a name and a value that a parameter's schema allows. */
function pairsOf(name, schema, schemas) {
  if (schema.$ref) return pairsOf(name, schemas[schema.$ref.split('/').at(-1)], schemas);
  if (schema.anyOf) return pairsOf(name, schema.anyOf[0], schemas);
  const values = schema.examples ??
    schema.enum ?? [{ string: 'a', boolean: true }[schema.type] ?? 1];
  return [[name, String(values[0])]];
}

test.each([
  ['monsters', Monster],
  ['children named as operators', Box],
])(
  'the server accepts each compact filter of %s',
  async (_, Model) => {
    const { paths, components } = compact({ '/x': Model });
    const { schemas } = components;
    const filters = paths['/x'].get.parameters.filter(({ style }) => style === 'deepObject');
    const get = direct(Model, { strict: true });
    const faults = [];
    // Paths that share a schema take the same operators, so one of them stands for the rest.
    for (const { name, schema } of new Map(filters.map((one) => [one.schema.$ref, one])).values()) {
      const shared = schemas[schema.$ref.split('/').at(-1)];
      const [operators, plain] = [...(shared.anyOf ?? [shared])].reverse();
      const pairs = plain ? pairsOf(name, plain, schemas) : [];
      for (const [operator, operand] of Object.entries(operators.properties)) {
        const isList = !operand.examples && operand.description && plain;
        const [[key, value]] = pairsOf(`${name}[${operator}]`, isList ? plain : operand, schemas);
        pairs.push([key, operator === 'between' ? `${value},${value}` : value]);
      }
      for (const pair of pairs) {
        const response = await get(`?${new URLSearchParams([pair])}`);
        if (response.status !== 200) faults.push([pair, await response.text()]);
      }
    }
    expect({ faults, hasFilters: filters.length > 4 }).toEqual({ faults: [], hasFilters: true });
  },
  60_000,
);

test.each([
  ['every operation', 10, EVERY_OPERATION],
  ['no bulk operations', 9, ['list', 'get', 'create', 'update', 'delete']],
])('five resources with references and %s are over %d times smaller', (_, times, operations) => {
  const routes = {};
  let earlier = [];
  for (const name of ['orgs', 'users', 'projects', 'tickets', 'comments']) {
    const references = earlier.map(([key, Model]) => [
      key,
      { type: Schema.Types.ObjectId, ref: Model.modelName },
    ]);
    const Model = db.define({
      ...{ name: String, text: String, tags: [String], size: Number, due: Date, open: Boolean },
      ...{ state: { type: String, enum: ['new', 'done'] }, createdAt: Date, updatedAt: Date },
      ...Object.fromEntries(references),
    });
    const populate = earlier.flatMap(([key], at) => [
      key,
      ...earlier.slice(0, at).map(([inner]) => `${key}.${inner}`),
    ]);
    routes[`/${name}`] = [Model, { operations, writable: ['name', 'text', 'state'], populate }];
    earlier = [...earlier, [name.slice(0, -1), Model]];
  }
  const [full, small] = [openApi(routes), compact(routes)].map((one) => JSON.stringify(one).length);
  expect(small).toBeLessThan(full / times);
});

test('a syntax with suffixes names them in words', () => {
  const { paths, components } = compact({ '/x': [Keeper, { syntax: 'suffix' }] });
  expect(paths['/x'].get.parameters.filter(({ name }) => name.startsWith('hired'))).toEqual([
    { name: 'hired', in: 'query', schema: { $ref: '#/components/schemas/DateFilter' } },
  ]);
  expect(components.schemas.DateFilter.description).toContain('__gte');
});

test('servers, security and components pass through, and the rest is the info', () => {
  const passed = { servers: [{ url: '/v1' }], security: [{ token: [] }] };
  const securitySchemes = { token: { type: 'http', scheme: 'bearer' } };
  const document = compact(
    { '/x': Keeper },
    { ...passed, title: 'Zoo', components: { securitySchemes } },
  );
  expect(document).toMatchObject({ ...passed, components: { securitySchemes } });
  expect(document.info).toEqual({ title: 'Zoo', version: '1.0.0' });
  expect(() => openApi({}, { filters: 'small' })).toThrow(`must be 'full' or 'compact'`);
});

describe('a body with discriminators', () => {
  const needed = (type) => ({ type, required: true });
  const schema = new Schema(
    { name: needed(String), toys: [new Schema({}, { discriminatorKey: 'sort' })] },
    { discriminatorKey: 'kind' },
  );
  schema.path('toys').discriminator('Ball', new Schema({ radius: needed(Number) }));
  schema.path('toys').discriminator('Rope', new Schema({ knots: needed(Number) }));
  const Pet = db.connection.model('CompactPet', schema);
  Pet.discriminator('CompactDog', new Schema({ bark: needed(String), mark: Number }), 'dog');
  Pet.discriminator('CompactCat', new Schema({ lives: needed(Number), mark: Boolean }), 'cat');
  const paths = ['name', 'toys', 'bark', 'lives', 'mark'];
  const bodies = [
    { name: 'a' },
    { name: 'a', kind: 'dog', bark: 'woof', mark: 1 },
    { name: 'a', kind: 'cat', lives: 9, mark: true },
    { name: 'a', kind: 'cat', lives: 9, mark: 'x' },
    { name: 'a', kind: 'dog' },
    { name: 'a', kind: 'fish' },
    { kind: 'cat', lives: 9 },
    {
      name: 'a',
      toys: [
        { sort: 'Ball', radius: 1 },
        { sort: 'Rope', knots: 2 },
      ],
    },
    { name: 'a', toys: [{ sort: 'Rope' }] },
  ];

  test.each([
    ['the key is writable', { writable: [...paths, 'kind'] }, bodies],
    ['no key can be given', { writable: paths }, [{ name: 'a' }, {}]],
    [
      'the key is set',
      { writable: paths, set: { kind: 'cat' } },
      [{ name: 'a' }, { name: 'a', lives: 1 }],
    ],
  ])('is valid just when the server takes it, where %s', async (_, own, tried) => {
    const options = { path: '/pets', operations: EVERY_OPERATION, ...own };
    const { paths: items, components } = openApi({ '/pets': [Pet, options] });
    const { schema: body } = items['/pets'].post.requestBody.content['application/json'];
    const isValid = addFormats(new Ajv({ strict: false })).compile({ ...body, components });
    const origin = await serve(resourceHandler(Pet, options));
    const taken = [];
    for (const one of tried) {
      const { ok } = await fetch(`${origin}/pets`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(one),
      });
      taken.push({ body: one, ok });
    }
    expect(tried.map((one) => ({ body: one, ok: isValid(one) }))).toEqual(taken);
    expect(new Set(taken.map(({ ok }) => ok)).size).toBe(2);
  });
});
