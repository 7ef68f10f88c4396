import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { build } from 'esbuild';
import express from 'express';
import ts from 'typescript';
import { objectId, useDatabase } from '../support/database';
import { sender, useServers } from '../support/http';
import { readPage, readProgram, ROOT } from './pages';

const { connection } = useDatabase();
const serve = useServers();
const [org, otherOrg, agent, customer, rival, project, own, others, foreign] = Array.from(
  { length: 9 },
  (_, n) => String(objectId(n)),
);
const INTERNALS = 'The key in /etc/desk has expired';

const compile = (code: string) =>
  ts.transpile(code, {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
    esModuleInterop: true,
  });

/** The help desk of the multi-tenant guide, and this guide's blocks but for the other transport's. */
function programWithout(transport: string) {
  const guide = readProgram('tools.md', (code) => !code.includes(transport));
  return `
    const mongoose = { connection };
    const exports = {};
    // A token is a person's id.
    const contextOf = async (token) => {
      const user = /^[0-9a-f]{24}$/.test(token) && (await Person.findById(token).lean());
      return user ? { user } : undefined;
    };
    connection.plugin((schema) =>
      schema.pre('save', function () {
        if (this.title === 'Fail') throw new Error('${INTERNALS}');
      }),
    );
    ${compile(readProgram('multi-tenant.md').code)}
    { ${compile(guide.code)} }
    return api;`;
}

const app = express();
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'tools-'));
const stdioServer = path.join(folder, 'server.js');
let api;

beforeAll(async () => {
  const signedInId = (request) => request.get('x-user');
  const names = { require, connection, app, signedInId, sendMail: jest.fn() };
  const program = `return (async () => {${programWithout('serveStdio')}})()`;
  api = await new Function(...Object.keys(names), program)(...Object.values(names));

  const contents = `(async () => {
    const { URI, DATABASE } = process.env;
    const connection = await require('mongoose').createConnection(URI, { dbName: DATABASE }).asPromise();
    const app = { use() {} };
    const sendMail = async () => {};
    ${programWithout('createMcpHandler')}
  })()`;
  await build({
    stdin: { contents, resolveDir: ROOT },
    absWorkingDir: ROOT,
    alias: { 'mongoose-api-query/api': './src/api/index.ts' },
    bundle: true,
    packages: 'external',
    platform: 'node',
    outfile: stdioServer,
  });
}, 120_000);

afterAll(() => fs.rmSync(folder, { recursive: true }));

beforeEach(async () => {
  const { Person, Project, Ticket } = connection.models;
  await Promise.all(Object.values(connection.models).map((Model) => Model.deleteMany()));
  await Person.create([
    { _id: agent, org, name: 'Gil', role: 'agent', salary: 5 },
    { _id: customer, org, name: 'Cy', role: 'customer' },
    { _id: rival, org: otherOrg, name: 'Rex', role: 'admin' },
  ]);
  await Project.create({ _id: project, org, name: 'Site', budget: 100, lead: agent });
  await Ticket.create([
    { _id: own, org, title: 'Own', priority: 1, project, author: customer },
    { _id: others, org, title: 'Other', priority: 3, author: agent },
    { _id: foreign, org: otherOrg, title: 'Foreign', priority: 3, author: rival },
  ]);
});

const clients: Client[] = [];
afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));

async function connect(transport, options = {}) {
  const client = new Client({ name: 'test', version: '1.0.0' }, options);
  clients.push(client);
  await client.connect(transport);
  const call = (name, input = {}) => client.callTool({ name, arguments: input });
  return { client, call, tools: (await client.listTools()).tools };
}

const titlesOf = ({ structuredContent }) => structuredContent.data.map(({ title }) => title);
const textOf = ({ content }) => content[0].text;

describe.each([
  ['2025-11-25', {}],
  ['2026-07-28', { versionNegotiation: { mode: 'auto' } }],
])('over HTTP, in the protocol of %s', (version, options) => {
  let origin;
  beforeEach(async () => (origin = await serve(app)));

  function as(token) {
    const requestInit = { headers: { authorization: `Bearer ${token}` } };
    const url = new URL('/mcp', origin);
    return connect(new StreamableHTTPClientTransport(url, { requestInit }), options);
  }

  test('the tools are listed as they were made', async () => {
    const { client, tools } = await as(agent);
    const user = await connection.models.Person.findById(agent).lean();
    const made = await api.tools({ user }, { writes: true });
    expect(client.getNegotiatedProtocolVersion()).toBe(version);
    expect(tools).toMatchObject(
      made.map(({ name, description, inputSchema, annotations }) => ({
        name,
        description,
        inputSchema,
        annotations,
      })),
    );
  });

  test('each caller has their own tools and paths', async () => {
    const offered = async (token) => {
      const text = JSON.stringify((await as(token)).tools);
      return ['close_tickets', 'create_projects', 'budget', 'salary'].filter((word) =>
        text.includes(word),
      );
    };
    expect({
      customer: await offered(customer),
      agent: await offered(agent),
      admin: await offered(rival),
    }).toEqual({
      customer: [],
      agent: ['close_tickets', 'budget'],
      admin: ['close_tickets', 'create_projects', 'budget', 'salary'],
    });
  });

  test('callers who ask at once each get their own records', async () => {
    const callers = await Promise.all([customer, agent, rival].map(as));
    const results = await Promise.all(
      callers.map(({ call }) => call('list_tickets', { sort: ['priority'] })),
    );
    expect(results.map(titlesOf)).toEqual([['Own'], ['Own', 'Other'], ['Foreign']]);
  });

  test("the guide's input gives the records of the same URL, also as text", async () => {
    const input = JSON.parse(
      readPage(path.join('docs', 'guides', 'tools.md')).blocks.find(
        ({ language }) => language === 'json',
      ).code,
    );
    const result = await (await as(agent)).call('list_tickets', input);
    const url = '/tickets?open=true&priority={gte}1&sort_by=-priority&populate=project';
    const { body } = await sender(`${origin}/api`, fetch)('GET', url, undefined, {
      'x-user': agent,
    });
    expect(titlesOf(result)).toEqual(['Other', 'Own']);
    expect(result.structuredContent.data).toEqual(body.data);
    expect(JSON.parse(textOf(result))).toEqual(result.structuredContent);
  });

  test('a cursor serves in a later request', async () => {
    const { call } = await as(agent);
    const input = { sort: ['priority'], limit: 1 };
    const first = await call('list_tickets', input);
    const second = await call('list_tickets', { ...input, cursor: first.structuredContent.next });
    expect([first, second].map(titlesOf)).toEqual([['Own'], ['Other']]);
  });

  test('writes and actions run under the rules and hooks', async () => {
    const { call } = await as(agent);
    const { _id: id } = (await call('create_tickets', { data: { title: 'New' } }))
      .structuredContent;
    await call('update_tickets', { id, data: { priority: 2 } });
    await call('close_tickets', { id, input: { reason: 'Done' } });
    const { Ticket, Audit } = connection.models;
    expect({
      stored: JSON.parse(JSON.stringify(await Ticket.findById(id))),
      audited: (await Audit.find().sort('_id')).map(({ operation }) => operation),
    }).toMatchObject({
      stored: { title: 'New', priority: 2, open: false, reason: 'Done', author: agent, org },
      audited: ['create', 'update', 'close'],
    });
  });

  test('a refusal is a result that says how to mend it', async () => {
    const { call } = await as(agent);
    const where = [{ path: 'priorty', operator: 'eq', value: '1' }];
    const refusal = (text) => ({ isError: true, content: [{ text: expect.stringMatching(text) }] });
    await call('close_tickets', { id: own, input: { reason: 'Done' } });
    expect({
      misspelt: await call('list_tickets', { where }),
      unknownKey: await call('list_tickets', { filter: { priority: 1 } }),
      foreign: await call('get_tickets', { id: foreign }),
      closed: await call('close_tickets', { id: own, input: { reason: 'Again' } }),
    }).toMatchObject({
      misspelt: refusal(/priorty.*priority/s),
      unknownKey: refusal(/filter/),
      foreign: refusal(/^id: .* none has it/),
      closed: refusal(/This ticket is closed/),
    });
  });

  test("another caller's tool is unknown", async () => {
    const { call } = await as(customer);
    await expect(call('close_tickets', { id: own, input: { reason: 'x' } })).rejects.toMatchObject({
      code: -32602,
    });
    expect(await connection.models.Ticket.findById(own)).toMatchObject({ open: true });
  });

  test('a failure is logged, and shows no internals', async () => {
    const log = jest.spyOn(console, 'error').mockImplementation(() => undefined);
    const result = await (await as(agent)).call('create_tickets', { data: { title: 'Fail' } });
    const logged = log.mock.calls.flat().join();
    log.mockRestore();
    expect(result.isError).toBe(true);
    expect(JSON.stringify(result)).not.toMatch(/\/etc|expired|\.ts:/);
    expect(logged).toContain(INTERNALS);
  });
});

test.each([
  ['no token', {}, 401],
  ['an unknown token', { authorization: 'Bearer stale' }, 401],
  ['another host', { authorization: `Bearer ${agent}`, host: 'other.example' }, 403],
  ['another origin', { authorization: `Bearer ${agent}`, origin: 'https://other.example' }, 403],
])('a request with %s is refused', async (_, headers, status) => {
  const request = http.request(`${await serve(app)}/mcp`, { method: 'POST', headers }).end();
  const [response] = await once(request, 'response');
  expect({ status: response.statusCode, challenge: response.headers['www-authenticate'] }).toEqual({
    status,
    challenge: status === 401 ? 'Bearer' : undefined,
  });
});

test('over stdio, the token in the environment is the caller', async () => {
  const transport = new StdioClientTransport({
    command: process.execPath,
    args: [stdioServer],
    stderr: 'ignore',
    env: {
      NODE_PATH: path.join(ROOT, 'node_modules'),
      URI: process.env.TEST_MONGODB_URI,
      DATABASE: connection.name,
      DESK_TOKEN: customer,
    },
  });
  const { call, tools } = await connect(transport);
  const failed = await call('create_tickets', { data: { title: 'Fail' } });
  expect({
    tools: tools.map(({ name }) => name).filter((name) => name.endsWith('_tickets')),
    titles: titlesOf(await call('list_tickets')),
    isRefused: (await call('get_tickets', { id: others })).isError,
    hasFailed: failed.isError,
    showsInternals: JSON.stringify(failed).includes(INTERNALS),
  }).toEqual({
    tools: ['list_tickets', 'get_tickets', 'create_tickets', 'update_tickets'],
    titles: ['Own'],
    isRefused: true,
    hasFailed: true,
    showsInternals: false,
  });
}, 120_000);
