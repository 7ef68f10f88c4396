import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { openApi, resourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { EVERY_OPERATION, useServers } from '../support/http';

const db = useDatabase();
const serve = useServers();
const User = db.define({
  name: { type: String, required: true },
  role: String,
  password: { type: String, select: false },
  note: { type: String, select: false },
});
const options = {
  path: '/users',
  operations: EVERY_OPERATION.filter((one) => one !== 'createMany'),
  writable: ['name', 'password'],
  groups: true,
};
const under = (syntax) => [User, { ...options, operations: EVERY_OPERATION, syntax }];
const routes = {
  '/users': [User, options],
  '/a/:id/b': under('json-server'),
  '/c': under('simple-rest'),
  '/d': under('crud'),
};
const document = openApi(routes);

const programFor = (query) => `
import createClient from 'openapi-fetch';
import type { paths } from './api.js';
const client = createClient<paths>({ baseUrl: process.argv[2] });
const made = await client.POST('/users', { body: { name: 'Al', password: 'pw' } });
const params = { path: { id: made.data!._id! } };
const changed = await client.PATCH('/users/{id}', { params, body: { name: 'Bo' } });
const { data } = await client.GET('/users', { params: { query: ${query} } });
const listed: [number, string | null | undefined] = [data!.total, data!.data[0]!.name];
// @ts-expect-error: the name is required
const { error } = await client.POST('/users', { body: {} });
const removed = await client.DELETE('/users/{id}', { params });
console.log(JSON.stringify([changed.data!.name, listed, error!.status, removed.response.status]));
`;

test('describes bodies and statuses', () => {
  const { [User.modelName]: item, [`${User.modelName}Input`]: input } = document.components.schemas;
  expect(input).toEqual({
    type: 'object',
    properties: {
      name: { type: 'string' },
      password: { type: ['string', 'null'], writeOnly: true },
    },
    required: ['name'],
  });
  expect({
    isRoleReadOnly: item.properties.role.readOnly,
    isNameReadOnly: item.properties.name.readOnly,
    password: item.properties.password,
  }).toEqual({ isRoleReadOnly: true, isNameReadOnly: undefined, password: undefined });
  expect(Object.keys(document.paths['/users/{id}'].patch.responses).join()).toBe(
    '200,400,403,404,409,412,413,415,422,503',
  );
  expect(document.paths['/a/{id}/b'].get.parameters.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['_start', '_end', '_order', 'name_like']),
  );
  expect(Object.keys(document.paths)).toEqual(
    expect.arrayContaining(['/a/{id}/b/{recordId}', '/d/bulk']),
  );
});

test.each([
  ['full', `{ 'name[starts]': 'b' }`],
  ['compact', `{ name: { starts: 'b', nin: 'x,y' }, _id: params.path.id }`],
])(
  'a client generated from %s filters compiles and runs',
  async (filters, query) => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'openapi-'));
    const modules = path.join(__dirname, '../../node_modules');
    const run = (program, ...args) =>
      promisify(execFile)(program, args, { cwd: folder }).then(
        ({ stdout }) => stdout,
        (error) => error.stdout + error.stderr,
      );
    const tool = (name, ...args) => run(path.join(modules, '.bin', name), ...args);
    try {
      fs.symlinkSync(modules, path.join(folder, 'node_modules'));
      fs.writeFileSync(path.join(folder, 'api.json'), JSON.stringify(openApi(routes, { filters })));
      fs.writeFileSync(path.join(folder, 'use.mts'), programFor(query));
      expect(JSON.parse(await tool('validate-api', 'api.json'))).toEqual({ valid: true });
      await tool('openapi-typescript', 'api.json', '--output', 'api.ts');
      expect(
        await tool(
          'tsc',
          '--strict',
          '--target',
          'es2022',
          '--module',
          'node16',
          '--types',
          'node',
          '--skipLibCheck',
          'use.mts',
        ),
      ).toBe('');
      expect(
        await run(process.execPath, 'use.mjs', await serve(resourceHandler(User, options))),
      ).toBe('["Bo",[1,"Bo"],422,200]\n');
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  },
  120_000,
);
