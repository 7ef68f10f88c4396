import { execFileSync } from 'node:child_process';
import addFormats from 'ajv-formats';
import Ajv from 'ajv/dist/2020';
import mongoose from 'mongoose';
import { z } from 'zod';
import { apiError } from 'mongoose-api-query/api';
import { describeAll } from '../../../src/api/openapi';
import { Registry } from '../../../src/api/registry';
import { useDatabase } from '../../support/database';
import { ticketAccess, useDesk, USERS } from '../../support/desk';

const db = useDatabase();
const { desk, Person, Project } = useDesk(db);
const openApi = { title: 'Desk', version: '1' };

const documentFor = (user, more = {}) => desk(more).api.openApi({ user: USERS[user] });
const methodsOf = ({ paths }) =>
  Object.fromEntries(Object.entries(paths).map(([path, item]) => [path, Object.keys(item).join()]));

/** A part of a document, with its references written out. */
function resolved(document, value) {
  if (Array.isArray(value)) return value.map((item) => resolved(document, item));
  if (typeof value !== 'object' || value === null) return value;
  if (value.$ref)
    return resolved(
      document,
      value.$ref
        .split('/')
        .slice(1)
        .reduce((at, key) => at[key], document),
    );
  return Object.fromEntries(
    Object.entries(value).map(([key, one]) => [key, resolved(document, one)]),
  );
}
const operationOf = (document, method, path) => resolved(document, document.paths[path][method]);
const jsonOf = ({ content }) => content['application/json'].schema;

test('lists the operations that a caller may use, below parents too', async () => {
  expect(methodsOf(await documentFor('clerk'))).toEqual({
    '/projects': 'get',
    '/projects/{id}': 'get',
    '/tickets': 'get,post,patch',
    '/tickets/{id}': 'get,put,patch',
    '/projects/{id}/tickets': 'get,post,patch',
    '/projects/{id}/tickets/{recordId}': 'get,put,patch',
  });
  expect(methodsOf(await documentFor('boss'))['/tickets']).toBe('get,post,patch,delete');
});

test('names nothing that is hidden from the caller, even where it could be written', async () => {
  const more = {
    projects: { operations: ['list', 'get', 'update'], writable: ['name', 'budget'] },
  };
  const wordsFor = async (user) =>
    [...new Set(JSON.stringify(await documentFor(user, more)).match(/budget|salary|fans/g))].sort();
  expect({ clerk: await wordsFor('clerk'), boss: await wordsFor('boss') }).toEqual({
    clerk: [],
    boss: ['budget', 'salary'],
  });
});

test('a denied model has no routes, none below it, and no paths through references', async () => {
  const access = () => {
    throw apiError(403, 'No.');
  };
  const document = await documentFor('boss', { projects: { access } });
  expect(Object.keys(document.paths)).toEqual(['/tickets', '/tickets/{id}']);
  expect(JSON.stringify(document)).not.toMatch(/budget|salary|project\./);
});

test('each body is that of its own operation, and a parent is not asked for', async () => {
  const access = (call) => ({
    ...ticketAccess(call),
    ...(call.operation === 'update' && { writable: ['note'] }),
  });
  const document = await documentFor('boss', {
    tickets: { access, operations: ['create', 'update'] },
  });
  const pathsOf = (...at) =>
    Object.keys(jsonOf(operationOf(document, ...at).requestBody).properties);
  expect({
    create: pathsOf('post', '/tickets'),
    below: pathsOf('post', '/projects/{id}/tickets'),
    update: pathsOf('patch', '/tickets/{id}'),
  }).toEqual({
    create: ['title', 'open', 'note', 'project'],
    below: ['title', 'open', 'note'],
    update: ['note'],
  });
});

test('a write may answer 204, and only that where `get` is denied', async () => {
  const statusesOf = async (access) =>
    Object.keys(
      (await documentFor('boss', { tickets: { access } })).paths['/tickets'].post.responses,
    ).join();
  expect(await statusesOf(ticketAccess)).toBe('201,204,400,401,403,422,default');
  expect(await statusesOf(({ operation }) => operation === 'create')).toMatch(/^204,400/);
});

test('computed values are read-only, also in populated records, unless hidden', async () => {
  const value = { values: (rows) => rows.map(() => 1) };
  const projects = {
    computed: { health: value, margin: value },
    access: () => ({ hidden: ['margin'] }),
  };
  const document = await documentFor('boss', { projects });
  const recordAt = (path) => jsonOf(operationOf(document, 'get', path).responses[200]).properties;
  expect(recordAt('/projects/{id}').health).toEqual({ readOnly: true });
  expect(recordAt('/tickets/{id}').project.anyOf[1].properties.health).toEqual({ readOnly: true });
  expect(JSON.stringify(document)).not.toContain('margin');
});

test('leaves open what `shape` changes', async () => {
  const wrap = (value) => ({ ticket: value });
  const shape = { record: wrap, body: wrap, problem: wrap };
  const document = await documentFor('boss', { tickets: { shape } });
  const { requestBody, responses } = operationOf(document, 'patch', '/tickets/{id}');
  expect([requestBody, responses[200], responses[422]].map(jsonOf)).toEqual([{}, {}, {}]);
  expect(jsonOf(operationOf(document, 'get', '/tickets').responses[200]).required).toContain(
    'data',
  );
});

test('answers fit their descriptions, with any code in a problem', async () => {
  const context = ({ headers }) => {
    if (headers.get('x-user') !== 'clerk')
      throw apiError(401, 'Sign in first.', { code: 'who', param: 'user' });
    return { user: USERS.clerk };
  };
  const { api, clerk, boss } = desk({ api: { context } });
  const { responses } = operationOf(await api.openApi({ user: USERS.clerk }), 'get', '/tickets');
  const ajv = addFormats(new Ajv({ strict: false }));
  for (const [send, expected] of [
    [clerk, 200],
    [boss, 401],
  ]) {
    const { status, body } = await send('GET', '/tickets?populate=project.lead');
    ajv.validate(Object.values(responses[expected].content)[0].schema, body);
    expect({ status, errors: ajv.errors }).toEqual({ status: expected, errors: null });
  }
});

describe('actions', () => {
  const run = () => undefined;
  const step = z.object({
    name: z.string(),
    get next() {
      return step.optional();
    },
  });
  const actions = {
    close: { input: new mongoose.Schema({ reason: { type: String, required: true } }), run },
    plan: { on: 'collection', input: z.object({ first: step }), run },
    stats: { on: 'collection', method: 'GET', input: z.object({ by: z.enum(['day']) }), run },
    snooze: { input: z.object({ until: z.date() }), run },
    deleteNotes: { run },
  };
  const bodyOf = ({ paths }, path) => jsonOf(paths[path].post.requestBody);

  test('are described with their inputs, where they are allowed', async () => {
    const [clerks, bosses] = await Promise.all(
      ['clerk', 'boss'].map((user) => documentFor(user, { tickets: { actions } })),
    );
    expect({
      close: bodyOf(clerks, '/tickets/{id}/close'),
      snooze: bodyOf(clerks, '/tickets/{id}/snooze'),
      stats: operationOf(clerks, 'get', '/tickets/stats').parameters,
      denied: clerks.paths['/tickets/{id}/deleteNotes'],
      allowed: Object.keys(bosses.paths['/tickets/{id}/deleteNotes'].post),
    }).toEqual({
      close: { type: 'object', properties: { reason: { type: 'string' } }, required: ['reason'] },
      snooze: {},
      stats: [
        { name: 'by', in: 'query', required: true, schema: { type: 'string', enum: ['day'] } },
      ],
      denied: undefined,
      allowed: ['operationId', 'summary', 'parameters', 'responses'],
    });
  });

  test('keep the references of a recursive input, in a valid document', async () => {
    const document = await documentFor('boss', { tickets: { actions } });
    const { components } = document;
    const isValid = new Ajv({ strict: false, validateFormats: false }).compile({
      ...bodyOf(document, '/tickets/plan'),
      components,
    });
    const withName = (name) => isValid({ first: { name: 'a', next: { name } } });
    expect({ text: withName('b'), number: withName(1) }).toEqual({ text: true, number: false });
    const validate = `const { Validator } = await import('@seriousme/openapi-schema-validator');
      const document = JSON.parse((await import('node:fs')).readFileSync(0, 'utf8'));
      console.log(JSON.stringify(await new Validator().validate(document)));`;
    const said = execFileSync(process.execPath, ['--input-type=module', '-e', validate], {
      input: JSON.stringify(document),
      encoding: 'utf8',
    });
    expect(JSON.parse(said)).toEqual({ valid: true });
  }, 60_000);
});

describe('/openapi.json', () => {
  test("is the caller's document, private, and needs the context", async () => {
    const { api, as, clerk } = desk({ api: { openApi } });
    const { body, headers } = await clerk('GET', '/openapi.json');
    expect(body).toEqual(await api.openApi({ user: USERS.clerk }));
    expect({
      info: body.info,
      cache: headers.get('cache-control'),
      again: (
        await clerk('GET', '/openapi.json', undefined, { 'if-none-match': headers.get('etag') })
      ).status,
      stranger: (await as('nobody')('GET', '/openapi.json')).body.detail,
      post: (await clerk('POST', '/openapi.json', {})).status,
    }).toEqual({
      info: openApi,
      cache: 'private',
      again: 304,
      stranger: 'Sign in first.',
      post: 405,
    });
  });

  test('names its prefix as the server, unless the settings name one', async () => {
    const serversOf = async (more) =>
      (await desk({ api: { basePath: '/v1', openApi: more } }).clerk('GET', '/v1/openapi.json'))
        .body.servers;
    expect(await serversOf({})).toEqual([{ url: '/v1' }]);
    expect(await serversOf({ servers: [{ url: '/edge' }] })).toEqual([{ url: '/edge' }]);
  });

  test('is not served without the setting', async () => {
    expect((await desk().clerk('GET', '/openapi.json')).status).toBe(404);
  });
});

test("the whole API is described with no `access` asked, under the resources' own options", async () => {
  const access = jest.fn();
  const document = await describeAll(
    new Registry({}, [
      ['people', Person, { access, operations: [], hidden: ['salary'] }],
      ['projects', Project, { access, operations: ['list', 'create'], populate: ['lead'] }],
    ]),
  );
  expect(methodsOf(document)).toEqual({ '/projects': 'get,post' });
  expect(JSON.stringify(document)).toContain('lead.name');
  expect(JSON.stringify(document)).not.toContain('salary');
  expect(access).not.toHaveBeenCalled();
});
