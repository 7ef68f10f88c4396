import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import addFormats from 'ajv-formats';
import Ajv from 'ajv/dist/2020';
import mongoose from 'mongoose';
import { openApi } from 'mongoose-api-query/http';
import { createModels } from '../../examples/models';
import { seed } from '../../examples/seed';
import { useDatabase } from '../support/database';
import { direct } from '../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const models = createModels(db.connection);
const { Monster, Keeper } = models;

const tree = new Schema({ name: String, pin: { type: String, select: false } });
tree.add({ branches: [tree] });
const Odd = db.model(
  {
    page: Number,
    sort: { type: String, description: 'What sort it is' },
    level: { type: Number, enum: [1, 2], required: true },
    big: BigInt,
    small: Schema.Types.Int32,
    key: Schema.Types.UUID,
    bytes: Buffer,
    grid: [[Number]],
    either: { type: Schema.Types.Union, of: [Number, Date] },
    parts: { type: Map, of: new Schema({ size: Number }) },
    tree,
    keepers: [{ type: Schema.Types.ObjectId, ref: 'Keeper' }],
  },
  {
    a: {
      level: 1,
      big: 5n,
      small: 1,
      bytes: 'x',
      grid: [[1]],
      either: 3,
      parts: { x: { size: 1 } },
    },
    b: { level: 2, sort: null, tree: { branches: [{ name: 'x', branches: [{}] }] } },
  },
  { populate: ['keepers'], regex: true },
);
beforeAll(async () => {
  await Monster.createIndexes();
  await seed(models);
});

const ROUTES = {
  '/monsters': [Monster, { groups: true, maxExport: 100 }],
  '/keepers': [Keeper, { envelope: false }],
  '/odd': [Odd, { count: 1 }],
  '/guilds/:guild/narrow': [
    Monster,
    {
      hidden: ['bounty', 'keeper.hired'],
      filterable: ['age', 'foods.name', 'keeper.city'],
      sortable: ['age'],
      names: { per_page: 'size', q: false },
      params: { since: { path: 'born', operator: 'gte' }, any: () => ({}) },
      count: false,
    },
  ],
  '/cities': [
    Monster,
    {
      pipeline: [{ $group: { _id: '$lair.city', total: { $sum: '$weight' } } }],
      output: new Schema({ _id: String, total: Number }),
    },
  ],
  ...Object.fromEntries(
    ['comparison', 'suffix', 'rql', 'crud'].map((syntax) => [
      `/${syntax}`,
      [Keeper, { syntax, summary: syntax === 'suffix' }],
    ]),
  ),
};
const document = openApi(ROUTES, { title: 'Zoo' });
const operationOf = (route) => document.paths[route.replace(':guild', '{guild}')].get;
const namesOf = (route) => operationOf(route).parameters.map(({ name }) => name);

/** Values that a parameter's schema allows. */
function valuesOf(schema) {
  if (schema.examples) return schema.examples;
  if (schema.anyOf) return valuesOf(schema.anyOf[0]);
  if (schema.type !== 'array') {
    return schema.enum ?? [{ string: 'a', boolean: true }[schema.type] ?? 1];
  }
  return valuesOf(schema.items).map((item) =>
    Array(schema.minItems ?? 1)
      .fill(item)
      .join(),
  );
}

/** An object holds conditions on groups, so the request asks for some. */
const queryOf = (name, value) =>
  new URLSearchParams(
    value && typeof value === 'object' && !Array.isArray(value)
      ? [
          ['aggregate', 'count'],
          ...Object.entries(value).map(([key, one]) => [`${name}[${key}]`, one]),
        ]
      : { [name]: value },
  );

test.each(Object.entries(ROUTES))(
  '%s accepts each listed parameter, and answers as described',
  async (route, [Model, options]) => {
    const { parameters, responses } = operationOf(route);
    const ajv = addFormats(new Ajv({ strict: false }));
    const validator = (schema) => ajv.compile({ ...schema, components: document.components });
    const isPage = validator(responses[200].content['application/json'].schema);
    const get = direct(Model, { ...options, strict: true });
    const faults = [];
    for (const { name, schema } of parameters.filter((one) => one.in === 'query')) {
      const values = name.endsWith('cursor')
        ? [(await Model.apiPage('', { perPage: 1 })).next]
        : valuesOf(schema);
      for (const value of values) {
        const response = await get(`?${queryOf(name, value)}`);
        const text = await response.text();
        if (response.status !== 200) faults.push([name, value, text]);
        else if (name !== 'format' && !isPage(JSON.parse(text))) faults.push([name, isPage.errors]);
      }
    }
    expect(faults).toEqual([]);
    expect(new Set(namesOf(route)).size).toBe(parameters.length);
    const isProblem = validator(responses[400].content['application/problem+json'].schema);
    expect(isProblem(await (await get('?format=xml')).json())).toBe(true);
    expect(isPage({ data: 5 })).toBe(false);
  },
  120_000,
);

test('lists operators by type, enums and descriptions', () => {
  expect(namesOf('/monsters')).toEqual(
    expect.arrayContaining(['age[gte]', 'spot[near]', 'foods[some][name]', 'keeper.guild.name']),
  );
  expect(namesOf('/monsters')).not.toContain('age[starts]');
  expect(namesOf('/suffix')).toEqual(expect.arrayContaining(['hired__gte', '__sort']));
  expect(document.components.schemas[Odd.modelName].properties).toMatchObject({
    level: { type: 'number', enum: [1, 2] },
    sort: { type: ['string', 'null'], description: 'What sort it is' },
  });
});

test('names no hidden path, and no parameter that an allow-list bars', () => {
  expect(JSON.stringify(document)).not.toMatch(/\b(secret|door_code|salary|password|pin)\b/);
  const route = '/guilds/:guild/narrow';
  expect(JSON.stringify(openApi({ [route]: ROUTES[route] }))).not.toMatch(/bounty|hired/);
  expect(
    namesOf(route)
      .filter((name) => !name.includes('['))
      .join(' '),
  ).toBe(
    'guild since any page size skip cursor sort_by fields populate facets format age foods.name keeper.city',
  );
});

test('passes a validator, and openapi-typescript makes types that compile', () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'openapi-'));
  const run = (tool, ...args) =>
    execFileSync(path.join(__dirname, '../../node_modules/.bin', tool), args, {
      cwd: folder,
      encoding: 'utf8',
    });
  try {
    fs.writeFileSync(path.join(folder, 'api.json'), JSON.stringify(document));
    expect(JSON.parse(run('validate-api', 'api.json'))).toEqual({ valid: true });
    run('openapi-typescript', 'api.json', '--output', 'api.ts');
    const use = `import type { components } from './api';
      export const good: components['schemas']['Monster'] = { age: 3, status: 'escaped' };
      // @ts-expect-error
      export const bad: components['schemas']['Monster'] = { status: 'asleep' };`;
    fs.writeFileSync(path.join(folder, 'use.ts'), use);
    expect(run('tsc', '--strict', '--noEmit', '--lib', 'es2022', 'use.ts')).toBe('');
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}, 120_000);
