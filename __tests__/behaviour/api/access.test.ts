import { tracingChannel } from 'node:diagnostics_channel';
import { setImmediate } from 'node:timers/promises';
import mongoose from 'mongoose';
import { apiError, defineApi } from 'mongoose-api-query/api';
import { objectId, useDatabase } from '../../support/database';
import {
  BOSS_TICKET,
  LEA,
  OUR_PROJECT,
  OWN_TICKET,
  THEIR_PROJECT,
  THEIR_TICKET,
  ticketAccess,
  useDesk,
} from '../../support/desk';
import { sender } from '../../support/http';

const db = useDatabase();
const { desk, Ticket, Project } = useDesk(db);
const titles = ({ body }) => body.data.map(({ title }) => title);
const storedTitles = () => Ticket.distinct('title');
const byOperation = (grants) => ({
  tickets: { access: ({ operation }) => (operation in grants ? grants[operation] : true) },
});

describe('statuses', () => {
  test.each([
    ['nobody', 'GET', '/tickets', 401],
    ['nobody', 'OPTIONS', '/tickets', 204],
    ['clerk', 'DELETE', `/tickets/${OWN_TICKET}`, 403],
    ['clerk', 'PATCH', `/tickets/${BOSS_TICKET}`, 403],
    ['clerk', 'PATCH', `/tickets/${THEIR_TICKET}`, 404],
    ['clerk', 'GET', '/people', 404],
    ['clerk', 'GET', `/tickets/${OWN_TICKET}/more`, 404],
    ['clerk', 'POST', '/projects', 405],
  ])('%s: %s %s is %d', async (user, method, url, status) => {
    const body = method.startsWith('P') ? { title: 'x' } : undefined;
    expect((await desk().as(user)(method, url, body)).status).toBe(status);
    expect(await storedTitles()).toEqual(['own', 'stray', 'theirs']);
  });

  test('apiError gives its code, param and message', async () => {
    const access = () => {
      throw apiError(402, 'Pay first.', { code: 'unpaid', param: 'plan' });
    };
    expect((await desk({ tickets: { access } }).clerk('GET', '/tickets')).body).toMatchObject({
      status: 402,
      detail: 'Pay first.',
      issues: [{ code: 'unpaid', param: 'plan' }],
    });
  });

  test.each([['yes'], [{ scopes: { org: 'a' } }], [{ scope: null }]])(
    'access that gives %j is a mistake, not a grant',
    async (given) => {
      const { clerk } = desk({ tickets: { access: () => given } });
      await expect(clerk('GET', '/tickets')).rejects.toThrow(TypeError);
    },
  );
});

describe.each([
  ['plain', (grant) => grant],
  ['async', (grant) => setImmediate(grant)],
])('references under %s access', (_, later) => {
  const asked = [];
  const inOrg = (name, secret) => ({
    access({ context: { user }, operation }) {
      asked.push(`${name} ${operation}`);
      return later({ scope: { org: user.org }, hidden: user.isAdmin ? [] : [secret] });
    },
  });
  const more = { people: inOrg('people', 'salary'), projects: inOrg('projects', 'budget') };

  test('keep their own scope and hidden paths, and are asked once', async () => {
    const { clerk, boss } = desk(more);
    asked.length = 0;
    const { body } = await clerk('GET', '/tickets?populate=project.lead');
    expect(asked.toSorted()).toEqual(['people get', 'projects get']);
    expect(body.data.map(({ project }) => project)).toEqual([
      {
        _id: OUR_PROJECT,
        org: 'a',
        name: 'Ours',
        __v: 0,
        lead: { _id: LEA, org: 'a', name: 'Lea', __v: 0 },
      },
      null,
    ]);
    const { project } = (await boss('GET', `/tickets/${OWN_TICKET}?populate=project.lead`)).body;
    expect(project).toMatchObject({ budget: 10, lead: { salary: 90 } });
  });

  test('hold in filters and bodies', async () => {
    const { clerk } = desk(more);
    expect(titles(await clerk('GET', '/tickets?project.name=Theirs'))).toEqual([]);
    expect((await clerk('GET', '/tickets?project.budget=10')).status).toBe(400);
    expect((await clerk('POST', '/tickets', { title: 'x', project: THEIR_PROJECT })).status).toBe(
      422,
    );
    expect((await clerk('POST', '/tickets', { title: 'x', project: OUR_PROJECT })).status).toBe(
      201,
    );
  });

  test.each([
    ['denied', () => later(false)],
    ['refused', async () => Promise.reject(apiError(403, 'No.'))],
  ])('are out of scope where get is %s', async (_, access) => {
    const { body } = await desk({ projects: { access } }).boss('GET', '/tickets?populate=project');
    expect(body.data.map(({ project }) => project)).toEqual([null, null]);
  });
});

describe('a hook that populates', () => {
  const schema = new mongoose.Schema({ project: { type: 'ObjectId', ref: Project.modelName } });
  schema.pre('find', function () {
    this.populate('project');
  });
  const Memo = db.model(schema, { a: { project: OUR_PROJECT } });
  const memos = () => defineApi({}).resource('memos', Memo, { access: true });

  test('is under the access of that model', async () => {
    const access = async () => ({ hidden: ['budget', 'lead'] });
    const api = memos().resource('projects', Project, { access });
    const { body } = await sender('http://localhost', api.fetch)('GET', '/memos');
    expect(body.data[0].project).toEqual({ _id: OUR_PROJECT, org: 'a', name: 'Ours', __v: 0 });
  });

  test('throws for a model that is not declared', async () => {
    await expect(sender('http://localhost', memos().fetch)('GET', '/memos')).rejects.toThrow(
      /not declared/,
    );
  });
});

describe('no route is a way round another', () => {
  test('a list is within what get gives', async () => {
    const { clerk } = desk(byOperation({ get: { scope: { owner: 'clerk' }, hidden: ['org'] } }));
    const answer = await clerk('GET', '/tickets');
    expect(titles(answer)).toEqual(['own']);
    expect(answer.body.data[0]).not.toHaveProperty('org');
  });

  test('a bulk update is under the scope and the writable paths of update', async () => {
    const update = { scope: { owner: 'clerk' }, writable: ['title'] };
    const { clerk } = desk(byOperation({ update, updateMany: { writable: ['title', 'note'] } }));
    expect((await clerk('PATCH', '/tickets?open=true', { note: 'x' })).status).toBe(422);
    expect((await clerk('PATCH', '/tickets?open=true', { title: 'x' })).body).toEqual({ count: 1 });
    expect(await storedTitles()).toEqual(['stray', 'theirs', 'x']);
  });

  test.each([
    ['create', 'POST', '/tickets', [{ title: 'x' }]],
    ['delete', 'DELETE', '/tickets?open=true', undefined],
  ])('a denied %s denies its bulk form', async (name, method, url, body) => {
    expect((await desk(byOperation({ [name]: false })).boss(method, url, body)).status).toBe(403);
  });

  test('an upsert creates under create', async () => {
    const url = `/tickets/${objectId(99)}`;
    const denied = desk({ tickets: { ...byOperation({ create: false }).tickets, upsert: true } });
    expect((await denied.clerk('PUT', url, { title: 'x' })).status).toBe(403);
    const { clerk } = desk({ tickets: { upsert: true } });
    expect(await clerk('PUT', url, { title: 'x' })).toMatchObject({
      status: 201,
      body: { owner: 'clerk' },
    });
    expect(await clerk('PUT', url, { title: 'y' })).toMatchObject({
      status: 200,
      body: { title: 'y' },
    });
    expect((await clerk('PUT', `/tickets/${THEIR_TICKET}`, { title: 'x' })).status).toBe(404);
  });
});

describe('a write answers as a GET would', () => {
  test('with 204 where get is denied', async () => {
    const { status, body } = await desk(byOperation({ get: false })).clerk('POST', '/tickets', {
      title: 'x',
    });
    expect({ status, body }).toEqual({ status: 204, body: '' });
    expect(await storedTitles()).toContain('x');
  });

  test('with 204 where the record has left its scope', async () => {
    const { clerk } = desk(byOperation({ get: { scope: { open: true } } }));
    expect((await clerk('PATCH', `/tickets/${OWN_TICKET}`, { note: 'x' })).body.note).toBe('x');
    expect((await clerk('PATCH', `/tickets/${OWN_TICKET}`, { open: false })).status).toBe(204);
    const created = await clerk('POST', '/tickets', [{ title: 'a', open: false }, { title: 'b' }]);
    expect(created).toMatchObject({ status: 201, body: [{ title: 'b' }] });
  });

  test("with the paths and the tag of get, not of the write's access", async () => {
    const { clerk } = desk(
      byOperation({ get: { hidden: ['org'] }, update: { hidden: ['owner'] } }),
    );
    const written = await clerk('PATCH', `/tickets/${OWN_TICKET}`, { note: 'x' });
    const read = await clerk('GET', `/tickets/${OWN_TICKET}`);
    expect(written.body).toEqual(read.body);
    expect(written.headers.get('etag')).toBe(read.headers.get('etag'));
  });
});

describe('below a parent', () => {
  test('children are scoped to it, and new ones get it', async () => {
    const { clerk } = desk();
    const below = `/projects/${OUR_PROJECT}/tickets`;
    expect(titles(await clerk('GET', below))).toEqual(['own']);
    expect((await clerk('GET', `${below}/${BOSS_TICKET}`)).status).toBe(404);
    expect((await clerk('POST', below, { title: 'x' })).body.project).toBe(OUR_PROJECT);
    expect((await clerk('PATCH', `${below}/${OWN_TICKET}`, { project: null })).body.code).toBe(
      'out_of_scope',
    );
  });

  test('its own populates may wait for an async access', async () => {
    const projects = { populate: ['lead'], defaultPopulate: ['lead'] };
    const { clerk } = desk({ projects, people: { access: () => setImmediate(true) } });
    expect(titles(await clerk('GET', `/projects/${OUR_PROJECT}/tickets`))).toEqual(['own']);
  });

  test.each([THEIR_PROJECT, 'nope'])('one that the caller cannot get is a 404: %s', async (id) => {
    expect((await desk().clerk('GET', `/projects/${id}/tickets`)).status).toBe(404);
  });
});

test.each([
  [{ tickets: { access: undefined } }, /"tickets".*"access" is required/],
  [{ tickets: { hidden: ['titel'] } }, /"titel"/],
  [{ tickets: { acces: true } }, /unknown option "acces"/],
  [
    { tickets: { parent: { resource: 'project', path: 'project' } } },
    /"project", which is not a resource/,
  ],
  [{ tickets: { parent: { resource: 'projects', path: 'projekt' } } }, /"projekt"/],
  [{ tickets: { access: true, writable: undefined } }, /"writable"/],
  [{ api: { basePath: 'v1' } }, /"basePath"/],
])('ready() refuses %j', async (more, message) => {
  const ready = desk(more).api.ready();
  await expect(ready).rejects.toThrow(TypeError);
  await expect(ready).rejects.toThrow(message);
});

test.each([{ populate: ['project'] }, { operations: ['create'], writable: ['project'] }])(
  'ready() wants the model declared that %j reaches',
  async (options) => {
    const api = defineApi({}).resource('tickets', Ticket, { access: ticketAccess, ...options });
    await expect(api.ready()).rejects.toThrow(
      `${Project.modelName} is reached through a reference`,
    );
  },
);

test('operations are traced, with no values', async () => {
  const { clerk, as } = desk();
  const seen = [];
  const listeners = { asyncEnd: (message) => seen.push({ ...message }) };
  const channel = tracingChannel('mongoose-api-query');
  channel.subscribe(listeners);
  await clerk('POST', '/tickets', [{ title: 'x' }]);
  await as('nobody')('GET', '/projects');
  channel.unsubscribe(listeners);
  expect(seen).toEqual([
    { resource: 'tickets', operation: 'createMany', status: 201 },
    { resource: 'projects', operation: 'list', status: 401 },
  ]);
});
