import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { QueryClient } from '@tanstack/query-core';
import express from 'express';
import mongoose from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { ApiError, createClient, etagOf } from 'mongoose-api-query/client';
import { objectId, useDatabase } from '../../support/database';
import { BOSS_TICKET, OWN_TICKET, THEIR_TICKET, useDesk, USERS } from '../../support/desk';
import { EVERY_OPERATION, useServers } from '../../support/http';

const db = useDatabase();
const serve = useServers();
const { desk, Ticket } = useDesk(db);

const titles = (records) => records.map(({ title }) => title);
const range = (length, make) => Array.from({ length }, (_, n) => make(n));
async function collected(records) {
  const all = [];
  for await (const record of records) all.push(record);
  return all;
}

/** A client of an API that Express serves under /api, and the requests that arrive. */
async function connect(api, options?) {
  const seen = [];
  const app = express().set('query parser', 'extended');
  app.use((req, res, next) => {
    seen.push(`${req.method} ${req.url}`);
    next();
  });
  const origin = await serve(app.use('/api', api.handler));
  const client = createClient(`${origin}/api/`, { headers: { 'x-user': 'boss' }, ...options });
  return { client, tickets: client.tickets, seen };
}

const ticketsWith = (tickets?, routes?) =>
  connect(desk({ tickets }).api, { routes: { tickets: routes } });

/** The same, for a model of its own with these records. */
async function ticketsOf(definition, records, options?) {
  const Model = db.define(definition);
  await Model.insertMany(records);
  const settings = { access: true, ...options };
  return { Model, ...(await connect(defineApi().resource('tickets', Model, settings))) };
}

describe('the operations', () => {
  test('read and write under the access of the caller', async () => {
    const { tickets } = await ticketsWith();
    const made = await tickets.create({ title: 'new' });
    await tickets.update(made._id, { note: 'é' });
    expect(await tickets.get(made._id, { fields: ['note'] })).toEqual({ _id: made._id, note: 'é' });
    expect(titles(await tickets.createMany([{ title: 'x' }, { title: 'y' }]))).toEqual(['x', 'y']);
    expect(await tickets.delete(made._id)).toMatchObject({ title: 'new', org: 'a' });
    const page = await tickets.list({ sort: '-title', perPage: 3 });
    expect({ titles: titles(page.data), total: page.total }).toEqual({
      titles: ['y', 'x', 'stray'],
      total: 4,
    });
  });

  test('count the matches when aggregate has no key and no function', async () => {
    const { tickets } = await ticketsWith({ groups: true });
    const { data } = await tickets.aggregate({ groupBy: [], aggregate: [] });
    expect(data).toEqual([{ count: 2 }]);
  });

  test('send having, summary and params', async () => {
    const params = { by: { path: 'owner' } };
    const { tickets, seen } = await ticketsWith({ groups: true, summary: true, params });
    await tickets.create({ title: 'own too' });
    const owners = async (having) =>
      (await tickets.aggregate({ groupBy: 'owner', having })).data.map(({ owner }) => owner);
    expect({
      atLeast: await owners({ count: { gte: 2 } }),
      equal: await owners({ count: 1 }),
      whole: await owners({ owner: { in: ['bos', 'clerk'], gt: 'a' } }),
      not: await owners({ owner: { ne: 'clerk' } }),
      none: await owners({ owner: { in: [] } }),
    }).toEqual({ atLeast: ['boss'], equal: ['clerk'], whole: ['clerk'], not: ['boss'], none: [] });
    expect(decodeURIComponent(seen[1])).toContain('having[count][gte]=2');
    const page = await tickets.list({ params: { by: 'boss' }, summary: 'count', perPage: 1 });
    expect(page.summary).toEqual({ count: 2 });
  });

  test('write values that JSON has no form for, and refuse those it would make null', async () => {
    const definition = { big: 'Decimal128', price: 'Decimal128', n: Number, due: Date, tags: Map };
    const options = { operations: EVERY_OPERATION, writable: Object.keys(definition) };
    const { client, Model } = await ticketsOf(definition, [], options);
    const price = mongoose.Types.Decimal128.fromString('1.10');
    expect(
      await client.tickets.create({ big: 2n ** 60n, price, tags: new Map([['a', 1]]) }),
    ).toMatchObject({ big: '1152921504606846976', price: '1.10', tags: { a: 1 } });
    for (const body of [{ n: NaN }, { due: new Date('never') }]) {
      const issues = [{ code: 'invalid_value', param: Object.keys(body)[0] }];
      await expect(client.tickets.create(body)).rejects.toMatchObject({ status: 422, issues });
    }
    expect(await Model.countDocuments()).toBe(1);
  });

  test('write only while the ETag holds', async () => {
    const { tickets } = await ticketsWith();
    const read = await tickets.get(OWN_TICKET);
    const changed = await tickets.update(OWN_TICKET, { title: 'a' }, { ifMatch: etagOf(read) });
    await expect(tickets.delete(OWN_TICKET, { ifMatch: etagOf(read) })).rejects.toMatchObject({
      status: 412,
      code: 'precondition_failed',
    });
    await tickets.delete(OWN_TICKET, { ifMatch: etagOf(changed) });
    expect(await Ticket.exists({ _id: OWN_TICKET })).toBeNull();
    expect(() => etagOf({ ...read })).toThrow('not a copy');
  });

  test.each([
    ['an object', { 'x-user': 'rival', unset: undefined }],
    ['Headers', new Headers({ 'x-user': 'rival', accept: 'text/csv' })],
    ['an async function', async () => ({ 'x-user': 'rival' })],
  ])('take headers as %s', async (_, headers) => {
    const { tickets } = await connect(desk().api, { headers });
    expect(titles((await tickets.list()).data)).toEqual(['theirs']);
  });

  test('follow the routes and names that a resource has changed', async () => {
    const input = new mongoose.Schema({ note: String, tags: [String] });
    const echo = ({ input }) => input;
    const moved = {
      stats: { on: 'collection', method: 'GET', path: 'figures' },
      rename: { method: 'PUT', path: '/named/:id' },
    };
    const changes = { path: '/help/desk', names: { sort_by: 'order' } };
    const actions = {
      close: { input, run: ({ doc, input }) => doc.set({ open: false, note: input.note }) },
      echo: { on: 'collection', input, run: echo },
      ping: { on: 'collection', run: () => undefined },
      stats: { ...moved.stats, input, run: echo },
      rename: { ...moved.rename, run: ({ doc }) => doc.set({ title: 'z' }) },
    };
    const { tickets } = await ticketsWith({ ...changes, actions }, { ...changes, actions: moved });
    expect({
      close: await tickets.close(OWN_TICKET, { note: 'done' }),
      echo: await tickets.echo({ note: 'a' }),
      ping: await tickets.ping(),
      stats: await tickets.stats({ tags: ['a,b', 'c'] }),
      rename: await tickets.rename(OWN_TICKET),
      sorted: titles((await tickets.list({ sort: '-title' })).data),
    }).toMatchObject({
      close: { open: false, note: 'done' },
      echo: { note: 'a' },
      ping: undefined,
      stats: { tags: ['a,b', 'c'] },
      rename: { title: 'z' },
      sorted: ['z', 'stray'],
    });
    await expect(tickets.get('figures')).rejects.toThrow('it would lead to the action "stats"');
  });
});

describe('all', () => {
  const definition = { title: String, fans: [String] };
  const records = [...'edcba'].map((title) => ({ title, fans: ['x'] }));

  test.each([
    ['by cursor', { sort: 'title' }, 'abcde', /cursor=/],
    ['from an offset', { sort: 'title', skip: 1 }, 'bcde', /cursor=/],
    ['in an order with no cursors', { sort: ['fans', 'title'], skip: 1 }, 'bcde', /skip=3/],
  ])('walks %s', async (_, query, expected, lastUrl) => {
    const { client, seen } = await ticketsOf(definition, records);
    const found = await collected(client.tickets.all({ ...query, perPage: 2 }));
    expect(titles(found).join('')).toBe(expected);
    expect(seen.at(-1)).toMatch(lastUrl);
  });

  test('stops at a signal, within a page too', async () => {
    const { client, seen } = await ticketsOf(definition, records);
    const controller = new AbortController();
    const walk = client.tickets.all({ perPage: 2 }, { signal: controller.signal });
    await walk.next();
    controller.abort('enough');
    await expect(walk.next()).rejects.toBe('enough');
    expect(seen).toHaveLength(1);
  });

  test.each([
    ['renamed', {}, { names: { cursor: 'after' } }],
    ['taken by a path', { cursor: String }, {}],
  ])('fails, and neither loops nor ends early, if the cursor is %s', async (_, more, options) => {
    const { client } = await ticketsOf({ ...definition, ...more }, records, options);
    await expect(collected(client.tickets.all({ perPage: 2 }))).rejects.toMatchObject({
      code: 'not_allowed',
      issues: [{ param: 'cursor' }],
    });
  });
});

describe('long queries', () => {
  test.each([
    ['ObjectIds', 'ObjectId', (n) => String(objectId(n))],
    ['UUIDs', 'UUID', () => randomUUID()],
    ['numbers', Number, (n) => 1e15 + n],
    ['texts', String, (n) => `${'é€😀'.repeat(8)}, "{eq}" ${n}`],
  ])('take 1,000 %s', async (_, type, make) => {
    const [outside, ...ids] = range(1001, make);
    const records = [ids[0], ids[500], ids[999], outside].map((key, n) => ({ key, title: `${n}` }));
    const { client, seen } = await ticketsOf({ key: type, title: String }, records);
    const found = async (where) =>
      titles(await collected(client.tickets.all({ where, sort: 'title', perPage: 2 })));
    expect({
      in: await found({ key: { in: ids } }),
      nin: await found({ key: { nin: ids } }),
      or: await found({ or: [{ key: { in: ids.slice(1) } }, { title: '3' }] }),
    }).toEqual({ in: ['0', '1', '2'], nin: ['3'], or: ['1', '2', '3'] });
    expect(new Set(seen)).toEqual(new Set(['POST /api/tickets']));
  });

  test('fail after a redirect, which drops the query', async () => {
    const app = express().use('/old', (req, res) => res.redirect(301, req.url));
    const origin = await serve(app.use(desk().api.handler));
    const { tickets } = createClient(`${origin}/old`, { headers: { 'x-user': 'boss' } });
    await expect(tickets.list({ where: { title: 'x'.repeat(2000) } })).rejects.toMatchObject({
      code: 'invalid_response',
      message: 'A long query was redirected.',
    });
  });
});

describe('refusals', () => {
  test('are ApiErrors, from api.as too', async () => {
    const remote = (await ticketsWith()).tickets;
    for (const tickets of [remote, desk().api.as({ user: USERS.boss }).tickets]) {
      const error = await tickets.list({ where: { titel: 'x' } }).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(ApiError);
      expect(error).toMatchObject({
        status: 400,
        code: 'unknown_field',
        issues: [{ param: 'titel' }],
      });
      await expect(tickets.get(THEIR_TICKET)).rejects.toMatchObject({ code: 'not_found' });
      await expect(tickets.create([{ title: 'x' }])).rejects.toThrow('one record, not an array');
    }
    expect(new Error('other')).not.toBeInstanceOf(ApiError);
  });

  test.each([
    [502, '<h1>Bad gateway</h1>', 'unknown_outcome'],
    [401, '', 'not_allowed'],
    [413, '{"issues":[null]}', 'limit_exceeded'],
    [200, '<!doctype html>', 'invalid_response'],
    [200, '', 'invalid_response'],
  ])("cover a proxy's %d with %j", async (status, text, code) => {
    const origin = await serve((req, res) => res.writeHead(status).end(text));
    const error = await createClient(origin)
      .tickets.get('1')
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ApiError);
    expect(error).toMatchObject({ status, code, issues: [{ code }] });
  });

  test.each([[''], ['.'], ['..'], [undefined], [null], [NaN], [{}]])(
    'of the id %p send nothing',
    async (id) => {
      const { tickets, seen } = await ticketsWith();
      for (const call of [tickets.get, tickets.update, tickets.delete])
        await expect(call(id)).rejects.toMatchObject({ issues: [{ param: 'id' }] });
      expect(seen).toEqual([]);
    },
  );

  test('spare an id that only looks like a URL', async () => {
    const ids = ['a/b', '../x', 'a?b#c', '%2e%2e', 'a\\b', ' '];
    const { client } = await ticketsOf(
      { _id: String },
      ids.map((_id) => ({ _id })),
    );
    for (const _id of ids) expect(await client.tickets.get(_id)).toMatchObject({ _id });
  });

  test.each([
    [{ envelope: false }, 'invalid_response', 'envelope: false'],
    [{ shape: { page: ({ data }) => ({ data }) } }, 'invalid_response', 'Expected a page'],
    [{ syntax: 'comparison' }, 'invalid_syntax', 'not the native one'],
    [{ syntax: 'json-server', envelope: true }, 'invalid_syntax', 'not the native one'],
    [{ names: { sort_by: 'order' } }, 'not_allowed', 'give "names"'],
  ])('stand in for a wrong page under %j', async (options, code, text) => {
    const { tickets } = await ticketsWith(options);
    await expect(tickets.list({ where: { title: 'own' }, sort: 'title' })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(text),
    });
    expect(await tickets.get(OWN_TICKET)).toMatchObject({ title: 'own' });
  });
});

describe('TanStack Query', () => {
  const newCache = () =>
    new QueryClient({ defaultOptions: { queries: { staleTime: Infinity, gcTime: Infinity } } });

  test("caches by query, and invalidates by the resource's name", async () => {
    const { client, tickets, seen } = await ticketsWith();
    const cache = newCache();
    const read = async (where) => ({
      list: titles((await cache.fetchQuery(tickets.listOptions({ where }))).data),
      one: (await cache.fetchQuery(tickets.getOptions(BOSS_TICKET))).title,
      projects: (await cache.fetchQuery(client.projects.listOptions())).total,
    });
    const before = await read({ open: true, owner: 'boss' });
    await tickets.update(BOSS_TICKET, { title: 'new' });
    expect(await read({ owner: 'boss', open: true })).toEqual(before);
    expect(seen).toHaveLength(4);

    await cache.invalidateQueries({ queryKey: ['tickets'] });
    expect(await read({ open: true, owner: 'boss' })).toEqual({
      list: ['new'],
      one: 'new',
      projects: 1,
    });
    expect(seen).toHaveLength(6);
  });

  test('cancels the request', async () => {
    const cache = newCache();
    let onClose;
    const closed = new Promise((resolve) => (onClose = resolve));
    const origin = await serve((req, res) => {
      res.on('close', () => onClose({ wasAnswered: res.writableEnded }));
      cache.cancelQueries({ queryKey: ['tickets'] });
    });
    await cache.prefetchQuery(createClient(origin).tickets.listOptions());
    expect(await closed).toEqual({ wasAnswered: false });
  });

  test('keeps two APIs apart, and takes an id that is not known yet', () => {
    const keyAt = (url) => createClient(url).tickets.getOptions(undefined).queryKey;
    expect(keyAt('/v1')).not.toEqual(keyAt('/v2'));
  });
});

test('a client can be awaited, logged and serialised without a request', async () => {
  const fetch = jest.fn();
  const client = createClient('/api', { fetch });
  for (const object of [client, client.tickets]) {
    expect((await object) === object).toBe(true);
    expect({ json: JSON.stringify(object), text: String(object), react: object.$$typeof }).toEqual({
      json: '{}',
      text: '[object Object]',
      react: undefined,
    });
  }
  expect(inspect(client.tickets)).toContain('createMany');
  expect(client.tickets.close).toBe(client.tickets.close);
  expect(fetch).not.toHaveBeenCalled();
  expect(() => createClient('/api?key=1')).toThrow('no query');
});
