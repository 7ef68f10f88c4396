// An app that imports each kind of file in two ways, and has one ordinary route. It runs in a small heap.
const { parse } = require('csv-parse');
const express = require('express');
const mongoose = require('mongoose');
const apiQuery = require('mongoose-api-query');
const { resourceHandler } = require('mongoose-api-query/http');

const BATCH = 1000;
const [uri, dbName, width] = process.argv.slice(2);
const connection = mongoose.createConnection(uri, { dbName, autoIndex: false });

const CUSTOMER = {
  name: { type: String, required: true },
  email: String,
  price: Number,
  paid: Boolean,
  since: Date,
  city: String,
};

function define(name, definition, prepare) {
  const schema = new mongoose.Schema(definition).plugin(apiQuery);
  prepare?.(schema);
  return connection.model(name, schema, `import_${name}`);
}

const Team = define('teams', { name: { type: String, unique: true } });
const models = {
  plain: define('plain', CUSTOMER),
  linked: define('linked', {
    ...CUSTOMER,
    email: { type: String, unique: true },
    team: { type: 'ObjectId', ref: 'teams' },
  }),
  hooked: define('hooked', { ...CUSTOMER, slug: String }, (schema) =>
    schema.pre('save', function () {
      this.slug = this.name.toLowerCase();
    }),
  ),
  wide: define(
    'wide',
    Object.fromEntries(Array.from({ length: Number(width) }, (_, n) => [`c${n}`, String])),
  ),
};

/** What an app would write by hand for a batch of rows. None of it checks a row before others are stored. */
const BY_HAND = {
  insertMany: (Model, rows) => Model.insertMany(rows),
  bulkSave: (Model, rows) => Model.bulkSave(rows.map((row) => new Model(row))),
  async lookUp(Model, rows) {
    const teams = await Team.find({ name: rows.map((row) => row['team.name']) }).lean();
    const ids = new Map(teams.map(({ name, _id }) => [name, _id]));
    await Model.insertMany(
      rows.map(({ 'team.name': name, ...row }) => ({ ...row, team: ids.get(name) })),
    );
  },
  bulkWrite: (Model, rows) =>
    Model.bulkWrite(
      rows.map(({ _id, ...row }) => ({
        updateOne: { filter: _id ? { _id } : { email: row.email }, update: row },
      })),
    ),
};

const app = express();
app.post('/by-hand/:model/:how', async (req, res) => {
  const store = (rows) => BY_HAND[req.params.how](models[req.params.model], rows);
  let rows = [];
  for await (const row of req.pipe(parse({ columns: true }))) {
    if (rows.push(row) < BATCH) continue;
    await store(rows);
    rows = [];
  }
  if (rows.length > 0) await store(rows);
  res.json({});
});
for (const [name, Model] of Object.entries(models)) {
  const writable = Object.keys(Model.schema.obj);
  const operations = ['list', 'update', 'import'];
  const populate = writable.filter((path) => path === 'team');
  app.use(`/${name}`, resourceHandler(Model, { operations, writable, populate, maxExport: 1e6 }));
}
app.use('/teams', resourceHandler(Team));

let peak = 0;
setInterval(() => (peak = Math.max(peak, process.memoryUsage().heapUsed)), 20);
// Gives the peak since the last message.
process.on('message', () => {
  globalThis.gc();
  process.send(peak / 2 ** 20);
  peak = 0;
});
process.on('disconnect', () => process.exit());

Promise.all([Team.createIndexes(), models.linked.createIndexes()]).then(() => {
  const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
});
