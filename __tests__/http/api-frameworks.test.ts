import 'reflect-metadata';
import swagger from '@fastify/swagger';
import { createAdaptorServer } from '@hono/node-server';
import { All, Controller, Module, Next, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { apiError, defineApi } from 'mongoose-api-query/api';
import { fetchResourceHandler, resourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { linksOf, sender, useServers } from '../support/http';

const db = useDatabase();
const serve = useServers();
const Item = db.define({ n: Number, shop: String });

function apiWith(basePath?: string) {
  function context(request) {
    const shop: string = request.headers.get?.('x-shop') ?? request.headers['x-shop'];
    if (!shop) throw apiError(401, 'Name a shop.');
    if (shop === 'broken') throw new Error('internals');
    return { shop };
  }
  return defineApi({ context, basePath, openApi: { title: 'Shop', version: '1' } }).resource(
    'items',
    Item,
    {
      operations: ['list', 'get', 'create', 'update', 'delete'],
      writable: ['n'],
      maxExport: 100,
      limits: { bodyBytes: 2000 },
      access: ({ context: { shop } }) => ({ scope: { shop }, set: { shop } }),
    },
  );
}

const hono = (app) => createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });

async function nest(handler, adapter?, prepare?) {
  @Controller('v1')
  class Routes {
    @All(adapter ? '*' : '*path')
    all(@Req() req, @Res() res, @Next() next) {
      return handler(req, res, next);
    }
  }
  @Module({ controllers: handler ? [Routes] : [] })
  class App {}
  const app = await (adapter
    ? NestFactory.create(App, adapter, { logger: false })
    : NestFactory.create(App, { logger: false }));
  await prepare?.(app);
  await app.init();
  await adapter?.getInstance().ready();
  return app.getHttpServer();
}

/** A handler as Next.js calls it under the `basePath` /v1. */
const underNext = (handler) =>
  hono({
    fetch(request: Request) {
      const url = request.url.replace('/v1', '');
      return handler(Object.assign(new Request(url, request), { nextUrl: new URL(url) }));
    },
  });

const FRAMEWORKS = {
  'Express 4': () => express4().use('/v1', apiWith().handler),
  'Express 5 with a parser': () => express5().use(express5.json()).use('/v1', apiWith().handler),
  'node:http': () => apiWith('/v1').handler,
  'Koa, as middleware': () => new Koa().use(apiWith('/v1').handler).callback(),
  'Koa, with its response'() {
    const { handler } = apiWith('/v1');
    return new Koa().use((ctx) => handler(ctx, ctx.res)).callback();
  },
  async Fastify() {
    const app = Fastify().addHook('onSend', () => new Promise((done) => setImmediate(done)));
    await app.register(apiWith().fastify, { prefix: '/v1' });
    await app.ready();
    return app.server;
  },
  'NestJS on Express': () => nest(apiWith('/v1').handler),
  'NestJS on Fastify': () => nest(apiWith('/v1').handler, new FastifyAdapter()),
  'NestJS on Fastify, as a plugin': () =>
    nest(undefined, new FastifyAdapter(), (app) =>
      app.register(apiWith().fastify, { prefix: '/v1' }),
    ),
  'Hono, mounted': () => hono(new Hono().mount('/v1', apiWith().fetch)),
  'Hono, in a route'() {
    const api = apiWith('/v1');
    return hono(new Hono().all('/v1/*', (c) => api.fetch(c.req.raw)));
  },
  'a prefix that the server never sees': () => underNext(apiWith().fetch),
};

test.each(Object.entries(FRAMEWORKS))('%s serves an API under a prefix', async (name, create) => {
  const list = `${await serve(await create())}/v1/items`;
  const send = (method, url, body?, headers?) =>
    sender('', fetch)(method, String(url), body, { 'x-shop': name, ...headers });

  const created = await send('POST', list, { n: 1 });
  const slashed = await send('POST', `${list}/`, { n: 2 });
  const url = new URL(created.headers.get('location'), list).href;
  const first = await send('GET', `${list}?per_page=1&sort_by=n`);
  const patched = await send('PATCH', url, { n: 3 });
  const csv = await send('GET', `${list}?format=csv&fields=n&sort_by=n`);
  const wrong = await send('POST', url, {});
  const described = new URL('openapi.json', list);
  const [server] = (await send('GET', described)).body.servers;
  expect({
    url,
    server: new URL(`${server.url}/items`, described).href,
    slashed: new URL(slashed.headers.get('location'), `${list}/`).href,
    next: (await send('GET', new URL(linksOf(first).next, list))).body.data.map(({ n }) => n),
    headTag: (await send('HEAD', url)).headers.get('etag'),
    unchanged: (await send('GET', url, undefined, { 'if-none-match': patched.headers.get('etag') }))
      .status,
    csv: csv.body.match(/\b\d\b/g),
    wrong: [wrong.status, wrong.headers.get('allow')],
    options: (await send('OPTIONS', list)).headers.get('allow'),
    tooLarge: (await send('PUT', url, { n: 'x'.repeat(5000) })).body.code,
    anonymous: (await send('GET', url, undefined, { 'x-shop': '' })).body.detail,
    elsewhere: (await send('GET', `${url}/more`)).status,
    deleted: (await send('DELETE', url)).body.n,
  }).toEqual({
    url: `${list}/${created.body._id}`,
    server: list,
    slashed: `${list}/${slashed.body._id}`,
    next: [2],
    headTag: patched.headers.get('etag'),
    unchanged: 304,
    csv: ['2', '3'],
    wrong: [405, 'GET, HEAD, PUT, PATCH, DELETE, OPTIONS'],
    options: 'GET, HEAD, POST, OPTIONS',
    tooLarge: 'limit_exceeded',
    anonymous: 'Name a shop.',
    elsewhere: 404,
    deleted: 3,
  });
});

const options = (path) => ({
  path,
  operations: ['get' as const, 'create' as const],
  writable: ['n'],
});

test.each(
  Object.entries({
    'NestJS on Fastify': () =>
      nest(resourceHandler(Item, options('/v1/items')), new FastifyAdapter()),
    "Hono's mount": () =>
      hono(new Hono().mount('/v1/items', fetchResourceHandler(Item, options('')))),
    'a Next.js basePath': () => underNext(fetchResourceHandler(Item, options('/items'))),
  }),
)("a resource handler's Location is right under %s", async (_, create) => {
  const list = `${await serve(await create())}/v1/items`;
  const { headers, body } = await sender(list, fetch)('POST', '', { n: 1 });
  expect(new URL(headers.get('location'), list).href).toBe(`${list}/${body._id}`);
});

test("Koa's other middleware sees the answer, the errors and the other URLs", async () => {
  const app = new Koa()
    .use(async (ctx, next) => {
      await next().catch((error) => (ctx.body = { caught: error.message }));
      ctx.set('x-status', String(ctx.status));
    })
    .use(apiWith('/v1').handler)
    .use((ctx) => (ctx.body = 'later'));
  const send = sender(await serve(app.callback()), fetch);
  expect({
    status: (await send('GET', '/v1/items')).headers.get('x-status'),
    error: (await send('GET', '/v1/items', undefined, { 'x-shop': 'broken' })).body,
    other: (await send('GET', '/v2/items')).body,
  }).toEqual({ status: '401', error: { caught: 'internals' }, other: 'later' });
});

test("Fastify's hooks, error handler, parsers and Swagger work beside the plugin", async () => {
  const app = Fastify();
  await app.register(swagger, { openapi: { openapi: '3.1.0' } });
  app.addHook('onSend', async (request, reply) => {
    reply.header('x-route', request.routeOptions.url);
  });
  app.setErrorHandler((error: Error, _, reply) => reply.code(418).send({ caught: error.message }));
  app.post('/echo', (request) => Promise.resolve(request.body));
  await app.register(apiWith().fastify, { prefix: '/v1' });
  await app.ready();
  const sendRaw = sender(await serve(app.server), fetch);
  const send = (method, url, body?, headers?) =>
    sendRaw(method, url, body, { 'x-shop': 'a', ...headers });

  const url = `/v1/items/${(await send('POST', '/v1/items', { n: 1 })).body._id}`;
  const patch = (type, body) =>
    send('PATCH', url, JSON.stringify(body), { 'content-type': `application/${type}+json` });
  const merged = await patch('merge-patch', { n: 2 });
  const { paths } = app.swagger();
  expect({
    route: merged.headers.get('x-route'),
    merged: merged.body.n,
    patched: (await patch('json-patch', [{ op: 'replace', path: '/n', value: 3 }])).body.n,
    invalid: (await patch('merge-patch', { n: 'x' })).body.code,
    error: (await send('GET', url, undefined, { 'x-shop': 'broken' })).body,
    echo: (await send('POST', '/echo', { a: 1 })).body,
    paths: Object.keys(paths).sort(),
    methods: Object.keys(paths['/v1/items/{id}']).sort(),
    parameters: paths['/v1/items'].get.parameters.map(({ name }) => name),
    record: paths['/v1/items/{id}'].get.responses[200].content['application/json'].schema,
    references: JSON.stringify(paths).match(/\$ref/g),
  }).toMatchObject({
    route: '/v1/items/:id',
    merged: 2,
    patched: 3,
    invalid: 'invalid_value',
    error: { caught: 'internals' },
    echo: { a: 1 },
    paths: ['/echo', '/v1/items', '/v1/items/{id}'],
    methods: ['delete', 'get', 'patch', 'put'],
    parameters: expect.arrayContaining(['n', 'sort_by']),
    record: { properties: { n: {} } },
    references: null,
  });
});
