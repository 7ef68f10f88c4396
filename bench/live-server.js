// An Express app with two live resources: one plain, and one whose tenant comes from a hook.
const { AsyncLocalStorage } = require('node:async_hooks');
const express = require('express');
const mongoose = require('mongoose');
const { defineApi } = require('mongoose-api-query/api');

const [uri] = process.argv.slice(2);
const connection = mongoose.createConnection(uri, { dbName: 'live', monitorCommands: true });
const tenant = new AsyncLocalStorage();

const cardSchema = () =>
  new mongoose.Schema({ org: String, board: Number, serial: Number, title: String, note: String });
const hooked = cardSchema().pre('find', function () {
  this.where({ org: tenant.getStore() });
});
const options = { operations: ['list', 'watch'], sort: '-serial' };

const api = defineApi({ context: () => ({ org: tenant.getStore() }) })
  .resource('plain', connection.model('Plain', cardSchema(), 'plain'), {
    ...options,
    access: ({ context }) => ({ scope: { org: context.org }, hidden: ['note'] }),
  })
  .resource('hooked', connection.model('Hooked', hooked, 'hooked'), {
    ...options,
    access: () => ({ hidden: ['note'] }),
  });

const app = express()
  .use((req, res, next) => tenant.run(req.headers.org, next))
  .use(api.handler);

let commands = 0;
connection.asPromise().then(() => {
  connection.getClient().on('commandStarted', () => commands++);
  const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
});

process.on('message', (question) => {
  if (question === 'memory') global.gc();
  const { user, system } = process.cpuUsage();
  const { heapUsed, external } = process.memoryUsage();
  process.send({ commands, cpu: user + system, memory: heapUsed + external });
});
process.on('disconnect', () => process.exit());
