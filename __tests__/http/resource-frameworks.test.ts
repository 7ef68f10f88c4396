import { createAdaptorServer } from '@hono/node-server';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { fetchResourceHandler, resourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { EVERY_OPERATION, sender, useServers } from '../support/http';
import { nestServer } from '../support/nest';

const db = useDatabase();
const serve = useServers();
const Item = db.define({ n: Number, shop: String });
const PATH = '/shops/:shop/items';
const rethrow = (error) => {
  throw error;
};
const optionsFor = (shop, path) => ({
  path,
  operations: EVERY_OPERATION,
  writable: ['n', 'label'],
  scope: { shop },
  set: { shop },
  limits: { bodyBytes: 2000 },
});
const handler = (path) =>
  resourceHandler(Item, (req) => optionsFor(req.params?.shop ?? req.url.split('/')[2], path));

// Each nests the resource under a shop, as the docs show.
const FRAMEWORKS = {
  'Express 4': () => express4().use(PATH, handler('')),
  'Express 4 with a parser': () => express4().use(express4.json()).use(PATH, handler('')),
  'Express 5 with a parser': () => express5().use(express5.json()).use(PATH, handler('')),
  async Fastify() {
    const items = handler(PATH);
    const app = Fastify();
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', (request, stream, done) => done(null));
    for (const url of [PATH, `${PATH}/:id`])
      app.all(url, (request, reply) => items(request, reply.raw, rethrow));
    await app.ready();
    return app.server;
  },
  async 'Fastify with its parser'() {
    const items = handler(PATH);
    const app = Fastify();
    app.addContentTypeParser(
      'application/json-patch+json',
      { parseAs: 'buffer' },
      (request, bytes, done) => done(null, bytes),
    );
    for (const url of [PATH, `${PATH}/:id`])
      app.all(url, (request, reply) => items(request, reply.raw, rethrow));
    await app.ready();
    return app.server;
  },
  Koa() {
    const items = handler(PATH);
    return new Koa().use((ctx) => items(ctx, ctx.res, rethrow)).callback();
  },
  Hono() {
    const items = fetchResourceHandler(Item, (request, call, shop) => optionsFor(shop, PATH));
    const app = new Hono().all(`${PATH}/*`, (c) => items(c.req.raw, c.req.param('shop')));
    return createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
  },
  NestJS: () => nestServer(PATH, handler(PATH)),
  'node:http': () => handler(PATH),
};

test.each(Object.entries(FRAMEWORKS))('%s serves a whole resource', async (name, create) => {
  const origin = await serve(await create());
  const shop = name.replace(/\W/g, '');
  const [send, other] = [shop, 'other'].map((one) => sender(`${origin}/shops/${one}/items`, fetch));

  const { status, headers, body } = await send('POST', '', { n: 1 });
  const url = `/${body._id}`;
  expect({ status, location: headers.get('location'), shop: body.shop }).toEqual({
    status: 201,
    location: `/shops/${shop}/items${url}`,
    shop,
  });
  const patch = await send('PATCH', url, [{ op: 'replace', path: '/n', value: 2 }], {
    'content-type': 'application/json-patch+json',
  });
  const head = await send('HEAD', url);
  expect({
    patched: patch.body.n,
    headStatus: head.status,
    headEtag: head.headers.get('etag'),
  }).toEqual({ patched: 2, headStatus: 200, headEtag: patch.headers.get('etag') });
  expect((await send('OPTIONS', url)).headers.get('allow')).toBe(
    'GET, HEAD, PUT, PATCH, DELETE, OPTIONS',
  );
  const answers = [
    await other('GET', url),
    await send('PUT', url, { label: 'x'.repeat(50_000) }),
    await send('PUT', url, 'n=1', { 'content-type': 'text/plain' }),
    await send('GET', '?n=2'),
    await send('DELETE', url),
    await send('GET', url),
  ];
  expect(answers.map((answer) => answer.status)).toEqual([404, 413, 415, 200, 200, 404]);
});

test('a large body with no length is refused over a socket', async () => {
  const origin = await serve(handler(PATH));
  const body = new Blob([' '.repeat(5_000_000)]).stream();
  const response = await fetch(`${origin}/shops/a/items`, {
    method: 'POST',
    body,
    duplex: 'half',
    headers: { 'content-type': 'application/json' },
  });
  expect(response.status).toBe(413);
});

test('handlers that pass a request on leave no listener on its response', async () => {
  const app = express5();
  const counts = [];
  const count = (_, res, next) => {
    counts.push(res.listenerCount('close'));
    next();
  };
  app.use(count);
  for (let n = 0; n < 12; n++) app.use(resourceHandler(Item, { path: `/items${n}` }));
  app.use(count, (_, res) => res.end());
  const { status } = await fetch(`${await serve(app)}/elsewhere`);
  expect({ status, added: counts[1] - counts[0] }).toEqual({ status: 200, added: 0 });
});
