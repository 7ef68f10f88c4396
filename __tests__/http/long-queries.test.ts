import 'reflect-metadata';
import querystring from 'node:querystring';
import { text } from 'node:stream/consumers';
import formbody from '@fastify/formbody';
import { createAdaptorServer } from '@hono/node-server';
import { All, Controller, Module, Next, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { defineApi } from 'mongoose-api-query/api';
import { toQueryString } from 'mongoose-api-query/client';
import { fetchResourceHandler, listHandler, resourceHandler } from 'mongoose-api-query/http';
import mongoose from 'mongoose';
import qs from 'qs';
import { useDatabase } from '../support/database';
import { FORM, longQuery, useServers } from '../support/http';

const db = useDatabase();
const serve = useServers();
const Item = db.model(
  new mongoose.Schema({ n: Number, name: String, parts: [{ kind: String, _id: false }] }),
  {
    a: { n: 0, name: 'é 100%', parts: [{ kind: 'x' }, { kind: 'y' }] },
    b: { n: 1, name: 'b&c=d', parts: [{ kind: 'y' }, { kind: 'x' }] },
    c: { n: 2, name: '' },
    d: { n: 3 },
  },
);

const OPTIONS = {
  operations: ['list' as const, 'create' as const],
  writable: ['n'],
  forms: true,
  sort: 'n',
};
const handler = (more?) => resourceHandler(Item, { ...OPTIONS, path: '/items', ...more });
const api = () => defineApi().resource('items', Item, { ...OPTIONS, access: true });

/** As the package method-override does. */
function methodOverride(req, _, next) {
  const meant = req.headers['x-http-method-override'];
  if (req.method === 'POST' && meant) req.method = meant.toUpperCase();
  next();
}

async function fastify(prepare) {
  const app = Fastify();
  await prepare(app);
  await app.ready();
  return app.server;
}

async function nest(adapter?, settings?) {
  const list = listHandler(Item, { sort: 'n' });
  @Controller('items')
  class Routes {
    @All()
    all(@Req() req, @Res() res, @Next() next) {
      return list(req, res, next);
    }
  }
  @Module({ controllers: [Routes] })
  class App {}
  const all = { logger: false, ...settings };
  const app = await (adapter
    ? NestFactory.create(App, adapter, all)
    : NestFactory.create(App, all));
  await app.init();
  await adapter?.getInstance().ready();
  return app.getHttpServer();
}

const koaParsing = (parse, more?) =>
  new Koa()
    .use(async (ctx, next) => {
      Object.assign(ctx.request, parse(await text(ctx.req)));
      await next();
    })
    .use(handler(more))
    .callback();

const SEES_TEXT = {
  'node:http': () => handler(),
  'Express 4 after json()': () => express4().use(express4.json()).use(handler()),
  'Express 5 after an override': () => express5().use(methodOverride).use(api().handler),
  'Express 5 after raw()': () =>
    express5()
      .use(express5.raw({ type: '*/*' }))
      .use(handler()),
  Koa: () => new Koa().use(api().handler).callback(),
  'Koa after a parser that keeps the text': () =>
    koaParsing((rawBody) => ({ body: qs.parse(rawBody), rawBody })),
  'api.fastify': () => fastify((app) => app.register(formbody).register(api().fastify)),
  'NestJS with rawBody': () => nest(undefined, { rawBody: true }),
  Hono() {
    const items = fetchResourceHandler(Item, { ...OPTIONS, path: '/items' });
    const { fetch } = new Hono().all('/items', (c) => items(c.req.raw));
    return createAdaptorServer({ fetch, overrideGlobalObjects: false });
  },
};

const parsing = (express, extended) => () =>
  express().use(express.urlencoded({ extended })).use(handler());

const SEES_VALUES = {
  'Express 4, flat': parsing(express4, false),
  'Express 4, nested': parsing(express4, true),
  'Express 5, flat': parsing(express5, false),
  'Express 5, nested': parsing(express5, true),
  'Koa after qs with its defaults': () => koaParsing((sent) => ({ body: qs.parse(sent) })),
  'Fastify with formbody'() {
    const items = handler();
    return fastify((app) => app.register(formbody).all('/items', (req, res) => items(req, res)));
  },
  'NestJS on Express': () => nest(),
  'NestJS on Fastify': () => nest(new FastifyAdapter()),
};

const many = (count, pairOf) => Array.from({ length: count }, (_, at) => pairOf(at)).join('&');

const CLEAR = [
  'n={lt}3&n={gt}0',
  '?n[gte]=1&sort_by=-n',
  'name=%C3%A9+100%25',
  'name=b%26c%3Dd',
  'n[between][]=1&n[between][]=2',
  'or[3][n]=0&or[7][n][gt]=2',
  'or[0][and][0][or][0][and][0][n][gt]=2&or[1][n]=0',
  'parts.1.kind=x',
  many(150, (at) => `n=${at + 2}`),
  many(150, (at) => `n[${at}]=${at + 2}`),
  many(30, (at) => `or[${at}][n]=${at + 2}`),
  toQueryString({ where: { n: { eq: 1, gt: 0 }, or: [{ name: 'b&c=d' }, { n: { in: [2, 3] } }] } }),
  toQueryString({ where: { parts: { some: { kind: 'x' } }, not: { n: 0 } } }),
];

/** A parser makes of each what it would make of some other query. */
const UNCLEAR = [
  'parts[1][kind]=x',
  'n=1&n[gt]=1',
  'n[gt]=0&n={lt}2',
  'n[gt]=1&n[gt][x]=2',
  'name[ne]=%E9',
  'name=%C3%A9+100%',
  'name=é 100%',
  'or[0][n]=1&or[0][__proto__]=1',
  'parts[1].kind=x',
  'name%5Bne%5D.first=b',
];

/** The rows of an answer, or its status. */
async function rowsOf(pending: Promise<Response>) {
  const response = await pending;
  const body = await response.text();
  return response.ok ? JSON.parse(body).data.map(({ n }) => n) : response.status;
}

const byGet = {};

describe.each(Object.entries({ ...SEES_TEXT, ...SEES_VALUES }))('%s', (name, create) => {
  test.each(['QUERY', 'POST'])('answers a %s as it does the GET', async (method) => {
    const url = `${await serve(await create())}/items`;
    // The two forms differ only in how they are routed.
    for (const query of method === 'POST' ? [...CLEAR, ...UNCLEAR] : CLEAR.slice(0, 2)) {
      const expected = (byGet[query] ??= await rowsOf(fetch(`${url}?${query.replace(/^\?/, '')}`)));
      const rows = await rowsOf(fetch(url, longQuery(query, method)));
      const mayRefuse = name in SEES_VALUES && UNCLEAR.includes(query);
      const isFine = CLEAR.includes(query) ? Array.isArray(rows) : true;
      expect({ query, rows, isFine }).toEqual({
        query,
        rows: mayRefuse && rows === 400 ? 400 : expected,
        isFine: true,
      });
    }
    const json = { ...longQuery('{}', method) };
    json.headers['content-type'] = 'application/json';
    const wrong = await fetch(url, json);
    expect({
      both: await rowsOf(fetch(`${url}?n[gt]=0`, longQuery('n[lt]=3', method))),
      tooMany: await rowsOf(fetch(url, longQuery(`${many(950, () => 'x=')}&n=1`, method))),
      wrong: { status: wrong.status, takes: wrong.headers.get('accept-query') },
      stored: await Item.countDocuments(),
    }).toEqual({
      both: [1, 2],
      tooMany: 400,
      wrong: { status: 415, takes: FORM['content-type'] },
      stored: 4,
    });
  });
});

test.each([
  ['stops at 1,000 parameters', querystring.parse, `${many(1000, () => 'x=1')}&n=1`],
  ['drops names with a dot', (sent) => qs.parse(sent.replace(/&\w+\..*/, '')), 'n=1&parts.kind=z'],
  ['keeps nothing', () => undefined, 'n=1'],
])('a body is refused after a parser that %s', async (_, parse, query) => {
  const limits = { parameters: 5000 };
  const url = await serve(koaParsing((sent) => ({ body: parse(sent) }), { limits }));
  const response = await fetch(`${url}/items`, longQuery(query));
  expect(await response.json()).toMatchObject({
    status: 400,
    code: 'invalid_syntax',
    detail: expect.stringContaining('a parser may have left some out'),
  });
});

test('a bare name is null where the text is at hand, and refused after a parser', async () => {
  const more = { syntax: 'json-server', envelope: true };
  const ask = async (listener) =>
    rowsOf(fetch(`${await serve(listener)}/items`, longQuery('name')));
  expect({
    text: await ask(handler(more)),
    parsed: await ask(koaParsing((sent) => ({ body: qs.parse(sent) }), more)),
  }).toEqual({ text: [3], parsed: 400 });
});

test('a write still follows middleware that obeys the override', async () => {
  const app = express5()
    .use(methodOverride)
    .use(handler({ operations: ['deleteMany'] }));
  const headers = { 'x-http-method-override': 'delete' };
  const response = await fetch(`${await serve(app)}/items?n=9`, { method: 'POST', headers });
  expect(await response.json()).toEqual({ count: 0 });
});
