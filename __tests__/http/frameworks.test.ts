import 'reflect-metadata';
import http from 'node:http';
import { createAdaptorServer } from '@hono/node-server';
import { Router } from '@koa/router';
import { Controller, Get, Module, Next, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { fetchHandler, listHandler } from 'mongoose-api-query/http';
import mongoose from 'mongoose';
import { useDatabase } from '../support/database';
import { linksOf, useServers } from '../support/http';

const db = useDatabase();
const serve = useServers();
const transform = (_, row) => {
  if (row.n === 450) throw new Error('internals');
  return row;
};
const Item = db.model(
  new mongoose.Schema({ n: Number }, { toJSON: { transform } }),
  Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`n${n}`, { n }])),
);

function options({ url }) {
  if (url.includes('forbidden')) throw Object.assign(new Error('Not for you'), { statusCode: 403 });
  return { maxExport: 500 };
}
const list = listHandler(Item, options);
const rethrow = (error) => {
  throw error;
};

const withExpress = (express) => () =>
  express()
    .use((req, res, next) => (res.vary('Origin'), next()))
    .use('/api', express.Router().get('/items', list))
    .use((error, req, res, next) => (error.statusCode ? res.sendStatus(403) : next(error)));

// Each mounts /items under /api as the docs show, and answers the app's own error with a 403.
const FRAMEWORKS = {
  'Express 4': withExpress(express4),
  'Express 5': withExpress(express5),
  async Fastify() {
    const routes = async (scope) =>
      scope.get('/items', async (request, reply) => {
        for (const [name, value] of Object.entries(reply.getHeaders()))
          reply.raw.setHeader(name, value);
        await list(request, reply.raw, rethrow);
      });
    const app = Fastify().addHook(
      'onRequest',
      async (_, reply) => void reply.header('vary', 'Origin'),
    );
    await app.register(routes, { prefix: '/api' }).ready();
    return app.server;
  },
  Koa() {
    const router = new Router({ prefix: '/api' }).get('/items', (ctx) =>
      list(ctx, ctx.res, rethrow),
    );
    const app = new Koa().use((ctx, next) => (ctx.vary('Origin'), next())).use(router.routes());
    app.silent = true;
    return app.callback();
  },
  Hono() {
    const items = fetchHandler(Item, options);
    const app = new Hono()
      .use(async (c, next) => (await next(), c.header('Vary', 'Origin', { append: true })))
      .route(
        '/api',
        new Hono().get('/items', (c) => items(c.req.raw)),
      )
      .onError((error, c) => c.text(error.message, error.statusCode));
    return createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
  },
  async NestJS() {
    @Controller('items')
    class Items {
      @Get()
      list(@Req() req, @Res() res, @Next() next) {
        return list(req, res, next);
      }
    }
    @Module({ controllers: [Items] })
    class App {}
    const app = await NestFactory.create(App, { logger: false });
    app.enableCors({ origin: true });
    await app.setGlobalPrefix('api').init();
    return app.getHttpServer();
  },
  'node:http': () => (req, res) =>
    list(req, res.setHeader('Vary', 'Origin'), () => res.writeHead(403).end()),
};

describe.each(Object.entries(FRAMEWORKS))('%s', (_, create) => {
  let url;
  beforeEach(async () => {
    url = `${await serve(await create())}/api/items`;
  });

  test('pages by relative links', async () => {
    const first = await fetch(`${url}?n[gte]=5&n={lt}20&sort_by=-n`, { headers: { origin: 'x' } });
    expect(first.headers.get('vary').split(', ').sort()).toEqual(['Accept', 'Origin']);
    expect(first.headers.get('link')).not.toContain('127.0.0.1');
    const second = await fetch(new URL(linksOf(first).next, first.url));
    expect((await second.json()).data.map(({ n }) => n)).toEqual([9, 8, 7, 6, 5]);
  });

  test('answers HEAD, a refusal and an error of the app', async () => {
    const head = await fetch(url, { method: 'HEAD' });
    expect({ status: head.status, total: head.headers.get('x-total-count') }).toEqual({
      status: 200,
      total: '500',
    });
    expect(await (await fetch(`${url}?n=x`)).json()).toMatchObject({
      status: 400,
      code: 'invalid_value',
    });
    expect((await fetch(`${url}?forbidden`)).status).toBe(403);
  });

  test('streams an export, and breaks one that fails', async () => {
    const csv = await (await fetch(`${url}?format=csv&n[lt]=450`)).text();
    expect(csv.split('\r\n')).toHaveLength(452);
    const logged = jest.spyOn(console, 'error').mockImplementation(() => {});
    await expect(fetch(`${url}?format=csv`).then((response) => response.text())).rejects.toThrow(
      'terminated',
    );
    logged.mockRestore();
  });
});

test('with no next, an error of the app is logged and answered with a bare 500', async () => {
  const logged = jest.spyOn(console, 'error').mockImplementation(() => {});
  const response = await fetch(`${await serve(http.createServer(list))}/?forbidden`);
  expect({ status: response.status, logged: logged.mock.calls[0][0].message }).toEqual({
    status: 500,
    logged: 'Not for you',
  });
  expect(await response.text()).not.toContain('Not for you');
  logged.mockRestore();
});
