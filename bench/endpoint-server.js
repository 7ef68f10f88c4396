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

function pair(name, ours, other) {
  app.get(`/ours/${name}`, ours);
  app.get(`/other/${name}`, other);
}

const page = (Model, finish) => async (req, res) => {
  const query = Model.find({ serial: { $gte: Number(req.query['serial[gte]']) } })
    .sort({ serial: 1 })
    .limit(Number(req.query.limit));
  res.json({ data: await finish(query, req) });
};
const lean = (query) => query.lean();
const options = { count: false, sort: 'serial' };

for (const shape of Object.keys(SHAPES))
  pair(shape, listHandler(models[shape], options), page(models[shape], lean));
const { nested, transformed } = models;
pair(
  'scoped',
  listHandler(nested, (req) => ({
    ...options,
    hidden: ['note'],
    scope: { 'address.country': req.headers.country ?? 'NO' },
  })),
  page(nested, (query, req) =>
    query
      .where({ 'address.country': req.headers.country ?? 'NO' })
      .select('-note')
      .lean(),
  ),
);
pair(
  'populated',
  listHandler(nested, { ...options, populate: ['customer'] }),
  page(nested, (query) => query.populate('customer').lean()),
);
pair(
  'transformed',
  listHandler(transformed, options),
  page(transformed, (query) => query),
);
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

const writes = {
  operations: ['get', 'create', 'update'],
  writable: ['serial', 'status', 'total', 'address', 'items', 'customer'],
};
app.use('/ours/records', express.json(), resourceHandler(nested, writes));
app.use(
  '/ours/guarded',
  express.json(),
  resourceHandler(nested, { ...writes, scope: { 'address.country': 'NO' } }),
);
app.get('/other/records/:id', async (req, res) =>
  res.json(await nested.findById(req.params.id).lean()),
);
app.post('/other/records', express.json(), async (req, res) =>
  res.status(201).json(await nested.create(req.body)),
);
app.patch('/other/records/:id', express.json(), async (req, res) =>
  res.json(await (await nested.findById(req.params.id)).set(req.body).save()),
);

const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
process.on('disconnect', () => process.exit());
