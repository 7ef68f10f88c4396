import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import compression from 'compression';
import express from 'express';
import Fastify from 'fastify';
import Koa from 'koa';
import { defineApi } from 'mongoose-api-query/api';
import { fetchResourceHandler, resourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { FORM } from '../support/http';

const db = useDatabase();
const Note = db.define({ text: String, org: String });
beforeEach(async () => {
  await Note.deleteMany();
  await Note.create([
    { text: 'one', org: 'a' },
    { text: 'two', org: 'b' },
  ]);
});

const headers = { accept: 'text/event-stream' };
const options = {
  operations: ['list', 'watch'],
  path: '/notes',
  live: { throttleMs: 5, pollMs: 20, recheckMs: 50 },
  limits: { watchers: 1 },
  onError: () => undefined,
};

/** Gives the function that reads the next event, or undefined at the end. */
function eventsOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  return async () => {
    while (!text.includes('\n\n')) {
      const { value, done } = await reader.read();
      if (done) return undefined;
      text += value;
    }
    const [whole, name, data] = /^event: (.*)\ndata: (.*)\n\n/.exec(text);
    text = text.slice(whole.length);
    return { name, ...JSON.parse(data) };
  };
}

async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => new Promise((resolve) => server.close(resolve));
  return { origin: `http://127.0.0.1:${server.address().port}`, close };
}

const agent = new Agent({ keepAlive: true });
afterAll(() => agent.destroy());

/** After an abort, `fetch` opens a spare connection, for which a server's `close` waits four seconds. */
async function request(url) {
  const sent = get(url, { agent, headers: { ...headers, 'accept-encoding': 'gzip' } });
  const [message] = await once(sent, 'response');
  const isZipped = message.headers['content-encoding'] === 'gzip';
  const body = Readable.toWeb(isZipped ? message.pipe(createGunzip()) : message);
  const init = { status: message.statusCode, headers: message.headers };
  const response = new Response(body as ReadableStream, init);
  return Object.assign(response, { hangUp: () => sent.destroy() });
}

const listenOn = async (app) => ({
  origin: await app.listen({ port: 0, host: '127.0.0.1' }),
  close: () => app.close(),
});

const SERVERS = {
  'node:http': () => listen(resourceHandler(Note, options)),
  'Express with compression': () =>
    listen(express().use(compression({ threshold: 0 }), resourceHandler(Note, options))),
  Koa: () => listen(new Koa().use(resourceHandler(Note, options)).callback()),
  Fastify: () => listenOn(Fastify().get('/notes', resourceHandler(Note, options))),
  'api.fastify': () =>
    listenOn(
      Fastify().register(defineApi().resource('notes', Note, { ...options, access: true }).fastify),
    ),
};

test.each(Object.keys(SERVERS))('%s streams, frees a place, and can close', async (name) => {
  const { origin, close } = await SERVERS[name]();
  const watch = () => request(`${origin}/notes`);
  const response = await watch();
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'text/event-stream; charset=utf-8',
    'cache-control': 'no-cache, no-transform',
    'x-accel-buffering': 'no',
  });
  expect(response.headers.get('content-encoding')).toBeNull();
  const next = eventsOf(response);
  expect(await next()).toMatchObject({ name: 'page', total: 2 });
  const text = 'a\r\n\nevent: problem\ndata: 1\n\n';
  await Note.updateOne({ org: 'a' }, { text });
  expect(await next()).toMatchObject({ name: 'change', records: [{ text }] });

  let other = await watch();
  expect({ wait: other.headers.get('retry-after'), ...(await other.json()) }).toMatchObject({
    status: 503,
    code: 'limit_exceeded',
    wait: '1',
  });
  response.hangUp();
  while ((other = await watch()).status === 503) await other.text();
  const rest = other.text();
  await close();
  expect(await rest).toMatch(/^event: page\n/);
});

describe('the fetch handler', () => {
  let handler;
  const ask = (query = '', init = {}) =>
    handler(new Request(`http://localhost/notes${query}`, { headers, ...init }));
  afterEach(() => handler.close());

  test('a refusal and a HEAD take no place, and a long query is watched', async () => {
    handler = fetchResourceHandler(Note, () => ({ ...options, maxExport: 9 }));
    expect(await (await ask('?page=x')).json()).toMatchObject({ status: 400 });
    expect((await (await ask('?format=csv')).json()).issues).toMatchObject([
      { code: 'not_allowed', param: 'format' },
    ]);
    expect((await ask('', { method: 'HEAD' })).headers.get('content-type')).toMatch('event-stream');
    const init = { method: 'QUERY', body: 'org=b', headers: { ...headers, ...FORM } };
    const next = eventsOf(await ask('', init));
    expect(await next()).toMatchObject({ data: [{ text: 'two' }] });
    await handler.close();
    expect(await next()).toBeUndefined();
  });

  test('a stalled reader holds nobody up, and then gets the latest page', async () => {
    handler = fetchResourceHandler(Note, { ...options, limits: { watchers: 2 } });
    const [stalled, next] = [await ask('?org=a'), eventsOf(await ask('?org=a'))];
    await next();
    for (let n = 1; n <= 10; n++) {
      await Note.updateOne({ org: 'a' }, { text: `text ${n}` });
      expect(await next()).toMatchObject({ records: [{ text: `text ${n}` }] });
    }
    const late = eventsOf(stalled);
    const texts = [];
    while (texts.at(-1) !== 'text 10') {
      const { data, records } = await late();
      texts.push((data ?? records)[0].text);
    }
    // The response's own queue may have taken an event or two before it was full.
    expect(texts.length).toBeLessThanOrEqual(3);
  });

  test('where it is not offered, the list answers and no function hears of it', async () => {
    const optionsOf = jest.fn(() => ({ path: '/notes' }));
    handler = fetchResourceHandler(Note, optionsOf);
    expect(await (await ask()).json()).toMatchObject({ total: 2 });
    expect(optionsOf.mock.calls.map(([, call]) => call.operation)).not.toContain('watch');
  });

  test('the options of list and of watch both hold, and a failure shows no internals', async () => {
    const onError = jest.fn();
    let isBroken = false;
    handler = fetchResourceHandler(Note, (_, { operation }) => {
      if (isBroken) throw new Error('secret');
      const own = operation === 'watch' ? { hidden: ['text'] } : { scope: { org: 'a' } };
      return { ...options, onError, ...own };
    });
    const next = eventsOf(await ask());
    const { data } = await next();
    expect(data).toEqual([{ _id: expect.any(String), org: 'a', __v: 0 }]);
    isBroken = true;
    const detail = 'The request could not be answered.';
    expect(await next()).toMatchObject({ name: 'problem', status: 500, detail });
    expect(onError).toHaveBeenCalledWith(new Error('secret'));
  }, 20_000);
});
