// A real MongoDB for the tests and the example. Nothing in this folder ships in the package.
const { MongoMemoryServer } = require('mongodb-memory-server-core');
const { findMongod } = require('./find');

/**
 * Resolves to `{ uri, source, binary, version, stop }`. Under MONGODB_URI nothing is started:
 * `binary` and `version` are absent and `stop` leaves that server running. Otherwise each call
 * gets a loopback port and a data folder of its own, so several runs can share a checkout.
 */
async function startMongoDB() {
  if (process.env.MONGODB_URI) {
    return { uri: process.env.MONGODB_URI, source: 'MONGODB_URI', stop: async () => {} };
  }

  const mongod = await findMongod();
  const server = await MongoMemoryServer.create({
    // Told the version, mongodb-memory-server does not warn that it expected another.
    binary: { systemBinary: mongod.binary, version: mongod.version },
    // Before MongoDB 7 its default is a test engine that nobody runs in production.
    instance: { storageEngine: 'wiredTiger', launchTimeout: 60_000 },
  });
  return { ...mongod, uri: server.getUri(), stop: () => server.stop() };
}

module.exports = { findMongod, startMongoDB };
