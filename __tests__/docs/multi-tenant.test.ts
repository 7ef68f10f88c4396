import express from 'express';
import ts from 'typescript';
import { objectId, useDatabase } from '../support/database';
import { sender, useServers } from '../support/http';
import { readProgram } from './pages';

const { connection } = useDatabase();
const serve = useServers();
const [org, otherOrg, admin, agent, customer, rival, project, own, others, foreign, article] =
  Array.from({ length: 11 }, (_, n) => objectId(n));

const app = express();
const guide: { openTicketsOf?: (context: object) => Promise<{ title: string }[]> } = {};
const sendMail = jest.fn();

beforeAll(async () => {
  const names = {
    require,
    exports: guide,
    app,
    mongoose: { connection },
    signedInId: (request) => request.get('x-user'),
    sendMail,
  };
  const compiled = ts.transpile(readProgram().code, {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
    esModuleInterop: true,
  });
  const run = new Function(...Object.keys(names), `return (async () => {${compiled}})()`);
  await run(...Object.values(names));
});

beforeEach(async () => {
  sendMail.mockClear();
  const { Person, Project, Ticket, Article } = connection.models;
  await Promise.all(Object.values(connection.models).map((Model) => Model.deleteMany()));
  await Person.create([
    { _id: admin, org, name: 'Ada', role: 'admin', salary: 9 },
    { _id: agent, org, name: 'Gil', role: 'agent', salary: 5 },
    { _id: customer, org, name: 'Cy', role: 'customer' },
    { _id: rival, org: otherOrg, name: 'Rex', role: 'admin' },
  ]);
  await Project.create({ _id: project, org, name: 'Site', budget: 100, lead: agent });
  await Ticket.create([
    { _id: own, org, title: 'Own', project, author: customer },
    { _id: others, org, title: 'Other', author: agent },
    { _id: foreign, org: otherOrg, title: 'Foreign', author: rival },
  ]);
  await Article.create({ _id: article, org, text: 'old', author: customer });
});

async function as(user, method: string, url: string, body?: object) {
  const send = sender(`${await serve(app)}/api`, fetch);
  return send(method, url, body, user && { 'x-user': String(user) });
}

test.each([
  ['an admin', admin, { budget: 100, salary: 5 }],
  ['an agent', agent, { budget: 100 }],
  ['a customer', customer, {}],
])('through references, %s sees only the fields of that role', async (_, user, expected) => {
  const { body } = await as(user, 'GET', `/tickets/${own}?populate=project.lead`);
  const { budget, lead } = body.project;
  expect({ budget, salary: lead.salary, lead: lead.name }).toEqual({ ...expected, lead: 'Gil' });
});

test.each([
  ['a customer', customer, { Own: true }],
  ['an agent', agent, { Own: false, Other: true }],
  ['another organisation', rival, { Foreign: true }],
])('%s lists the tickets in scope, and which are theirs', async (_, user, expected) => {
  const { body } = await as(user, 'GET', '/tickets');
  expect(Object.fromEntries(body.data.map(({ title, mine }) => [title, mine]))).toEqual(expected);
});

test.each([
  ['nobody reads', undefined, 'GET', '/tickets', undefined, 401],
  ['people have no routes', admin, 'GET', '/people', undefined, 404],
  ['a foreign ticket', agent, 'GET', `/tickets/${foreign}`, undefined, 404],
  ['a foreign parent', rival, 'GET', `/projects/${project}/tickets`, undefined, 404],
  ['a sort by salary', agent, 'GET', '/projects?sort_by=lead.salary', undefined, 400],
  ['an agent edits a project', agent, 'PATCH', `/projects/${project}`, { name: 'x' }, 403],
  ['a lead of their own', admin, 'PATCH', `/projects/${project}`, { lead: admin }, 200],
  ['a foreign lead', admin, 'PATCH', `/projects/${project}`, { lead: rival }, 422],
  ["a customer's priority", customer, 'PATCH', `/tickets/${own}`, { priority: 1 }, 422],
  ["an agent's priority", agent, 'PATCH', `/tickets/${own}`, { priority: 1 }, 200],
  ['a customer closes', customer, 'POST', `/tickets/${own}/close`, { reason: 'x' }, 403],
  ['closing with no reason', agent, 'POST', `/tickets/${own}/close`, {}, 422],
])('%s', async (_, user, method, url, body, status) => {
  expect(await as(user, method, url, body)).toMatchObject({ status });
});

test('a ticket made below a project gets the project, the author and the organisation', async () => {
  const { body } = await as(customer, 'POST', `/projects/${project}/tickets`, { title: 'New' });
  const stored = await connection.models.Ticket.findById(body._id).lean();
  expect(stored).toMatchObject({ title: 'New', project, author: customer, org });
});

test('closing a ticket leaves one audit entry and one mail', async () => {
  const close = () => as(agent, 'POST', `/tickets/${own}/close`, { reason: 'Done' });
  expect({
    first: await close(),
    second: await close(),
    entries: await connection.models.Audit.find().lean(),
    mails: sendMail.mock.calls,
  }).toMatchObject({
    first: { status: 200, body: { open: false, reason: 'Done' } },
    second: { status: 409, body: { code: 'closed' } },
    entries: [{ by: agent, operation: 'close', before: { open: true }, after: { open: false } }],
    mails: [[customer, 'Closed: Own']],
  });
});

test.each([
  ['the author edits the text', customer, { text: 'new' }, 200],
  ['the author pins', customer, { pinned: true }, 422],
  ['staff pin', agent, { pinned: true }, 200],
  ["staff edit another's text", agent, { text: 'new', pinned: true }, 422],
  ['another organisation pins', rival, { pinned: true }, 404],
])('under CASL, %s', async (_, user, body, status) => {
  const stored = () => connection.models.Article.findById(article, '-__v').lean();
  const before = await stored();
  const answer = await as(user, 'PATCH', `/articles/${article}`, body);
  expect({ status: answer.status, stored: await stored() }).toEqual({
    status,
    stored: status === 200 ? { ...before, ...body } : before,
  });
});

test('under CASL, a new article belongs to its author', async () => {
  const { body } = await as(agent, 'POST', '/articles', { text: 'Hi' });
  expect(body).toMatchObject({ text: 'Hi', author: String(agent), org: String(org) });
});

test('OpenAPI shows an action only to those who may use it', async () => {
  const offersClose = async (user) => {
    const { body } = await as(user, 'GET', '/openapi.json');
    return Object.keys(body.paths).some((route) => route.endsWith('/close'));
  };
  expect({ agent: await offersClose(agent), customer: await offersClose(customer) }).toEqual({
    agent: true,
    customer: false,
  });
});

test('a call with no HTTP is under the same rules', async () => {
  const user = await connection.models.Person.findById(customer).lean();
  expect(await guide.openTicketsOf({ user })).toMatchObject([{ title: 'Own' }]);
});
