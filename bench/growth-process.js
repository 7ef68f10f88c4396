// A process that answers one case's requests, and reports what each cost it.
const { on } = require('node:events');
const mongoose = require('mongoose');
const apiQuery = require('mongoose-api-query');
const { fetchResourceHandler } = require('mongoose-api-query/http');
const { CASES, usual } = require('./growth-cases');
const { peakMemory } = require('./measure');

function cpuNow() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function measure(handler, { method, path, body, type = 'application/json' }) {
  const headers = { 'content-type': type };
  const request = new Request(`http://localhost${path || '/'}`, { method, headers, body });
  const start = cpuNow();
  let [lastTurn, lastTime, stall] = [start, performance.now(), 0];
  function noteTurn() {
    // CPU time also counts the collector's threads, and the clock also counts other processes.
    stall = Math.max(stall, Math.min(cpuNow() - lastTurn, performance.now() - lastTime));
    [lastTurn, lastTime] = [cpuNow(), performance.now()];
  }
  const timer = setInterval(noteTurn, 5);
  const response = await handler(request);
  await response.body.pipeTo(new WritableStream());
  clearInterval(timer);
  noteTurn();
  const peak = peakMemory();
  return { status: response.status, cpu: cpuNow() - start, stall, peak };
}

async function main([uri, dbName, name]) {
  const { paths = usual, options } = CASES[name];
  const connection = mongoose.createConnection(uri, { dbName, autoIndex: false });
  const schema = new mongoose.Schema(paths).plugin(apiQuery);
  const handler = fetchResourceHandler(connection.model('Grown', schema, 'grown'), {
    operations: ['list', 'create', 'createMany', 'update', 'updateMany'],
    writable: Object.keys(paths),
    maxTimeMS: 0,
    ...options,
  });
  for await (const [request] of on(process, 'message'))
    process.send(await measure(handler, request));
}

process.on('disconnect', () => process.exit());
void main(process.argv.slice(2));
