// An Express app with each endpoint twice: `/ours/…` and `/other/…`, which is written by hand.
const { pipeline } = require('node:stream/promises');
const { stringify } = require('csv-stringify');
const express = require('express');
const mongoose = require('mongoose');
const { listHandler, resourceHandler } = require('mongoose-api-query/http');
const { COUNT, SHAPES, defineModels } = require('./shapes');

const [uri, dbName] = process.argv.slice(2);
const models = defineModels(mongoose.createConnection(uri, { dbName, autoIndex: false }));
const app = express();

// One route finds every handler, so that a late one does not pay for Express trying all the others.
const handlers = { ours: {}, other: {} };
app.use('/:side/:name', express.json(), (req, res, next) =>
  handlers[req.params.side][req.params.name](req, res, next),
);

function pair(name, ours, other) {
  handlers.ours[name] = ours;
  handlers.other[name] = other;
}

const page = (Model, finish) => async (req, res) => {
  const query = Model.find({ serial: { $gte: Number(req.query['serial[gte]']) } })
    .sort({ serial: 1 })
    .limit(Number(req.query.limit));
  res.json({ data: await finish(query, req) });
};
const lean = (query) => query.lean();
const hydrated = (query) => query;
const options = { count: false, sort: 'serial' };

for (const shape of Object.keys(SHAPES))
  pair(shape, listHandler(models[shape], options), page(models[shape], lean));
const { nested, hooked, populating, transformed, virtuals, narrow, wide } = models;
const scopeOf = (req) => ({ 'address.country': req.headers.country ?? 'NO' });
pair(
  'scoped',
  listHandler(hooked, (req) => ({ ...options, hidden: ['note'], scope: scopeOf(req) })),
  page(hooked, (query, req) => query.where(scopeOf(req)).select('-note').lean()),
);
pair('populating', listHandler(populating, options), page(populating, lean));
pair('virtuals', listHandler(virtuals, options), page(virtuals, hydrated));
pair('wide', listHandler(wide, options), listHandler(narrow, options));
pair(
  'query',
  async (req, res) =>
    res.json({ data: await nested.apiQuery(req.query, { sort: 'serial' }).lean() }),
  page(nested, lean),
);
pair(
  'populated',
  listHandler(nested, { ...options, populate: ['customer'] }),
  page(nested, (query) => query.populate('customer').lean()),
);
pair('transformed', listHandler(transformed, options), page(transformed, hydrated));
// The transform may read any path, so both sides read whole documents.
pair(
  'selected',
  listHandler(transformed, options),
  page(transformed, async (query) =>
    (await query).map((doc) => {
      const { _id, status, items, kind } = doc.toJSON();
      return { _id, status, items, kind };
    }),
  ),
);
pair('total', listHandler(nested), async (req, res) => {
  const { filter, sort, limit } = (await parser).default(req.url.split('?')[1]);
  const { docs, totalDocs } = await nested.paginate(filter, {
    sort,
    limit,
    lean: true,
    leanWithId: false,
  });
  res.json({ data: docs, total: totalDocs });
});
const parser = import('api-query-params');

const COLUMNS = [
  'address.street',
  'address.city',
  'address.zip',
  'address.country',
  '_id',
  'serial',
  'status',
  'total',
  'paid',
  'note',
  'tags',
  'customer',
  'items',
  'createdAt',
  'updatedAt',
];
pair('export', listHandler(nested, { maxExport: COUNT, maxTimeMS: 0 }), (req, res) => {
  const cursor = nested.find().sort({ _id: 1 }).lean().cursor({ batchSize: 200 });
  if (req.query.format === 'csv')
    return pipeline(
      cursor,
      stringify({ header: true, columns: COLUMNS, cast: { date: (date) => date.toISOString() } }),
      res,
    );
  return pipeline(
    cursor,
    async function* (docs) {
      for await (const doc of docs) yield `${JSON.stringify(doc)}\n`;
    },
    res,
  );
});

const record = (req) => nested.findOne({ _id: req.path.slice(1), ...scopeOf(req) });
const BY_HAND = {
  GET: async (req, res) => res.json(await record(req).lean()),
  POST: async (req, res) => res.status(201).json(await nested.create(req.body)),
  PATCH: async (req, res) => res.json(await (await record(req)).set(req.body).save()),
};
pair(
  'records',
  resourceHandler(nested, (req) => ({
    operations: ['get', 'create', 'update'],
    writable: ['serial', 'status', 'total', 'address', 'items', 'customer'],
    scope: scopeOf(req),
  })),
  (req, res) => BY_HAND[req.method](req, res),
);

const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send(user + system);
});
process.on('disconnect', () => process.exit());
