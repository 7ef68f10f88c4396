// An Express app with the same resources twice: `/ours/…` by defineApi, `/other/…` by resourceHandler.
const express = require('express');
const mongoose = require('mongoose');
const { defineApi } = require('mongoose-api-query/api');
const { resourceHandler } = require('mongoose-api-query/http');
const { defineModels } = require('./shapes');

const [uri, dbName] = process.argv.slice(2);
const { nested, Customer } = defineModels(
  mongoose.createConnection(uri, { dbName, autoIndex: false }),
);

const options = {
  operations: ['list', 'get', 'update'],
  writable: ['total'],
  populate: ['customer'],
  count: false,
  sort: 'serial',
  loadHidden: [],
};
const contextOf = (req) => ({ country: req.headers.country ?? 'NO' });
const rulesOf = ({ country }) => ({ scope: { 'address.country': country }, hidden: ['note'] });
const orders = { ...options, access: ({ context }) => rulesOf(context) };

const api = defineApi({ context: contextOf })
  .resource('customers', Customer, { operations: [], access: () => ({ hidden: ['email'] }) })
  .resource('orders', nested, orders)
  .resource('computed', nested, {
    ...orders,
    computed: { large: { from: ['total'], values: (rows) => rows.map(({ total }) => total > 99) } },
  })
  .resource('shaped', nested, { ...orders, shape: { page: ({ data }) => ({ orders: data }) } });

const handler = resourceHandler(nested, (req) => ({
  ...options,
  ...rulesOf(contextOf(req)),
  references: { Customer: { hidden: ['email'] } },
}));

const app = express().use(express.json()).use('/ours', api.handler).use('/other/orders', handler);

const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send(user + system);
});
process.on('disconnect', () => process.exit());
