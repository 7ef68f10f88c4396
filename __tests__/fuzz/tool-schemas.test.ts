import Ajv from 'ajv';
import mongoose from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { EVERY_OPERATION } from '../support/http';
import { randomFrom } from './evaluator/random';
import { generateFields, schemaOf } from './evaluator/schemas';
import { useZoo } from './mangled/zoo';

const { Schema } = mongoose;
const db = useDatabase();
const Beast = useZoo(db);

/** What Anthropic, OpenAI and Gemini all accept, by type. One bad tool fails a model's whole request. */
const KEYWORDS = {
  object: ['properties', 'required'],
  array: ['items'],
  string: ['enum'],
  number: [],
  integer: [],
  boolean: [],
};

function faultsIn(schema, at): string[] {
  const { type, description = '', properties = {}, required = [], items, enum: values } = schema;
  const allowed = ['type', 'description', ...(KEYWORDS[type] ?? [])];
  const names = Object.keys(properties);
  const rules = {
    'one plain type': typeof type === 'string' && type in KEYWORDS,
    'common keywords': Object.keys(schema).every((keyword) => allowed.includes(keyword)),
    'a description is text': typeof description === 'string',
    'plain property names': names.every((name) => /^[\w.-]{1,64}$/.test(name)),
    'required properties exist': required.every((name) => names.includes(name)),
    'an array has items': type !== 'array' || items !== undefined,
    'an enum is distinct texts':
      !values ||
      (values.length > 0 &&
        new Set(values).size === values.length &&
        values.every((value) => typeof value === 'string' && value !== '')),
  };
  return [
    ...Object.keys(rules).flatMap((rule) => (rules[rule] ? [] : `${at}: ${rule}`)),
    ...names.flatMap((name) => faultsIn(properties[name], `${at}.${name}`)),
    ...(items ? faultsIn(items, `${at}[]`) : []),
  ];
}

const ajv = new Ajv();

/** Serves a model with every operation, and with its own schema as the input of actions. */
async function expectCommonGround(Model, options = {}, name = 'records') {
  const { paths } = Model.schema;
  const own = Object.keys(paths).filter((path) => paths[path].options.select !== false);
  const writable = [...new Set(own.map((path) => path.split('.')[0]))].filter(
    (path) => path !== '_id' && path !== '__v' && path !== Model.schema.options.discriminatorKey,
  );
  const run = () => ({});
  const keepers = { access: true, operations: [] } as const;
  const api = defineApi()
    .resource('keepers', db.connection.models.Keeper, keepers)
    .resource(name, Model, {
      access: true,
      operations: EVERY_OPERATION,
      writable,
      groups: true,
      actions: {
        copy: { input: Model.schema, run },
        sweep: { on: 'collection', input: Model.schema, run },
        ping: { on: 'collection', run },
      },
      ...options,
    });
  const tools = await api.tools(undefined, { writes: true });
  const faults = tools.flatMap(({ name, description, inputSchema }) => [
    ...(/^[a-zA-Z_][\w-]{0,63}$/.test(name) ? [] : [`${name}: a plain name`]),
    ...(description ? [] : [`${name}: a description`]),
    ...(inputSchema.type === 'object' && ajv.validateSchema(inputSchema) ? [] : [`${name}: valid`]),
    ...faultsIn(JSON.parse(JSON.stringify(inputSchema)), name),
  ]);
  expect({ faults, distinct: new Set(tools.map((tool) => tool.name)).size }).toEqual({
    faults: [],
    distinct: 9,
  });
}

test('every kind of path', () => expectCommonGround(Beast));

test.each(
  Object.entries({
    'odd names': { größe: Number, 'first name': String, a$b: String, ['k'.repeat(70)]: String },
    'names of keywords': { type: { type: String }, enum: String, items: [String], const: Number },
    'names of controls': { q: String, sort: Number, limit: Number, where: String, id: String },
    'odd enums': {
      level: { type: Number, enum: [1, 2] },
      none: { type: String, enum: [] },
      blank: { type: String, enum: ['', 'a', 'a', null] },
      onlyNull: { type: String, enum: [null] },
      many: [{ type: String, enum: { values: ['a', 'b'], message: 'No' } }],
    },
    validators: {
      age: { type: Number, min: 0, max: 9, required: true, default: 1 },
      code: { type: String, match: /^a/, minLength: 1, required: () => true },
    },
    'odd descriptions': { a: { type: String, description: { en: 'A' } } },
    'open values': { data: {}, list: [], empty: new Schema({}, { _id: false }), map: Map },
    'a key that is a number': { _id: Number, name: String },
    'a key of parts': { _id: new Schema({ a: String, b: Number }, { _id: false }), name: String },
  }),
)('%s', (_, definition) => expectCommonGround(db.define(definition)));

test('discriminators', () => {
  const Event = db.define(new Schema({ at: Date }, { discriminatorKey: 'kind' }));
  Event.discriminator('Click', new Schema({ target: String }));
  Event.discriminator('Scroll', new Schema({ target: Number }));
  return expectCommonGround(Event);
});

test('allow-lists that are empty', () =>
  expectCommonGround(db.define({ name: String }), { filterable: [], sortable: [], populate: [] }));

test.each(['line-items', 'lineItems', 'v2.items', 'r'.repeat(70)])('a resource named %s', (name) =>
  expectCommonGround(db.define({ name: String }), {}, name),
);

test(
  'generated schemas',
  async () => {
    for (let n = 0; n < runs(40); n++) {
      const fields = generateFields(randomFrom(`${seed} tools ${n}`));
      await expectCommonGround(db.define(schemaOf(fields, [])));
    }
  },
  timeout,
);
