import { createAdaptorServer } from '@hono/node-server';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import Koa from 'koa';
import { defineApi } from 'mongoose-api-query/api';
import { resourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { sender, useServers } from '../support/http';
import { nestServer } from '../support/nest';

const db = useDatabase();
const serve = useServers();
const Item = db.define({ name: String });
beforeEach(() => Item.deleteMany());

const CSV = { 'content-type': 'text/csv' };
const WINDOWS_1252 = Buffer.from('name\nJos\xe9 O\x92Neil\n', 'latin1');
const options = {
  operations: ['import'],
  writable: ['name'],
  limits: { importBytes: 1_500_000 },
};
const api = () => defineApi().resource('items', Item, { ...options, access: true });
const handler = () => resourceHandler(Item, { ...options, path: '/items' });
const names = async () => (await Item.find().sort('_id')).map(({ name }) => name);

const FRAMEWORKS = {
  'Express 4 with other parsers': () =>
    express4()
      .use(express4.json(), express4.urlencoded({ extended: true }))
      .use(handler()),
  'Express 5 with a raw parser': () =>
    express5()
      .use(express5.raw({ type: () => true, limit: '5mb' }))
      .use(api().handler),
  Koa: () => new Koa().use(api().handler).callback(),
  async 'Fastify, as a plugin'() {
    const app = Fastify();
    await app.register(api().fastify);
    await app.ready();
    return app.server;
  },
  async 'Fastify, with a handler'() {
    const [app, items] = [Fastify(), handler()];
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', (request, stream, done) => done(null));
    await app.all('/items/:id', (request, reply) => items(request, reply)).ready();
    return app.server;
  },
  NestJS: () => nestServer('items', handler()),
  fetch: () => createAdaptorServer({ fetch: api().fetch, overrideGlobalObjects: false }),
  'node:http': handler,
};

test.each(Object.entries(FRAMEWORKS))('%s takes a file, up to importBytes', async (_, create) => {
  const url = `${await serve(await create())}/items/import`;
  const send = sender(url, fetch);
  const long = `${'x'.repeat(10_000)}\n`;

  const encoded = await send('POST', '', WINDOWS_1252, CSV);
  const untyped = await fetch(url, { method: 'POST', body: Buffer.from('name\nBo\n') });
  const large = await send('POST', '?dry_run=true', `name\n${long.repeat(120)}`, CSV);
  const tooLarge = await send('POST', '', `name\n${long.repeat(160)}`, CSV);
  expect({
    encoded: encoded.body,
    untyped: untyped.status,
    large: large.body.created,
    tooLarge: [tooLarge.status, tooLarge.body.detail],
    stored: await names(),
  }).toEqual({
    encoded: { created: 1, updated: 0, unchanged: 0, skipped: 0 },
    untyped: 200,
    large: 120,
    tooLarge: [413, expect.stringContaining('at most 1500000 bytes')],
    stored: ['José O’Neil', 'Bo'],
  });
});

test('a file with no stated length is refused at the limit', async () => {
  const body = new Blob(['name\n', 'x\n'.repeat(1_000_000)]).stream();
  const url = `${await serve(handler())}/items/import`;
  const { status } = await fetch(url, { method: 'POST', body, duplex: 'half', headers: CSV });
  expect({ status, stored: await names() }).toEqual({ status: 413, stored: [] });
});

test('behind a text parser, a file that it has misread is refused', async () => {
  const app = express5().use(express5.text({ type: 'text/*' }), handler());
  const send = sender(`${await serve(app)}/items/import`, fetch);
  const misread = await send('POST', '', WINDOWS_1252, CSV);
  await send('POST', '', '\ufeffname\nZoë \ufffd\n', CSV);
  await send('POST', '', WINDOWS_1252, { 'content-type': 'text/csv; charset=windows-1252' });
  expect({ status: misread.status, detail: misread.body.detail, stored: await names() }).toEqual({
    status: 415,
    detail: expect.stringContaining('CSV UTF-8'),
    stored: ['Zoë \ufffd', 'José O’Neil'],
  });
});
