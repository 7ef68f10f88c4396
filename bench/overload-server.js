// An app with one cheap route and several that a client can make expensive, all at the default limits.
const express = require('express');
const mongoose = require('mongoose');
const { listHandler, resourceHandler } = require('mongoose-api-query/http');
const { FACETS, defineModels } = require('./overload-data');

const [uri, dbName] = process.argv.slice(2);
const { Event, Member, Order } = defineModels(
  mongoose.createConnection(uri, { dbName, autoIndex: false }),
);

const app = express();
app.use('/events', listHandler(Event, { facets: FACETS }));
app.use(
  '/members',
  listHandler(Member, { populate: ['team', 'team.members', 'team.members.team'] }),
);
app.use('/orders', resourceHandler(Order, { operations: ['create'], writable: ['lines'] }));

const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
process.on('message', () => {
  globalThis.gc();
  process.send(process.memoryUsage().heapUsed / 2 ** 20);
});
process.on('disconnect', () => process.exit());
