// What the example API and the admin app both need: a seeded database, and a server that Ctrl-C stops.
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const mongoose = require('mongoose');
const { startMongoDB } = require('../scripts/mongodb');
const { createModels } = require('./models');
const { seed } = require('./seed');

const HOST = '127.0.0.1';

/** Resolves to `{ origin, close }`. `setting` names the environment variable that chose the port. */
async function listen(app, port, setting) {
  const server = app.listen(port, HOST);
  try {
    await once(server, 'listening');
  } catch (cause) {
    throw new Error(`Cannot listen on port ${port} (${cause.code}). Set ${setting} to another.`, {
      cause,
    });
  }
  return {
    origin: `http://${HOST}:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}

// The listeners stay: npm passes Ctrl-C on, and that second signal must not cut the clean-up short.
const untilStopped = () =>
  new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));

/** Calls `serve` with the models of a throw-away database, and removes that afterwards. */
async function withExampleDatabase(serve) {
  const mongodb = await startMongoDB();
  try {
    // A name of its own: under MONGODB_URI the server holds other people's data.
    await mongoose.connect(mongodb.uri, {
      dbName: `api_query_example_${randomUUID().slice(0, 8)}`,
    });
    const models = createModels(mongoose.connection);
    await seed(models);
    await serve(models);
  } finally {
    // An embedded server's data goes with it.
    if (mongodb.source === 'MONGODB_URI' && mongoose.connection.readyState === 1) {
      await mongoose.connection.dropDatabase();
    }
    await mongoose.disconnect();
    await mongodb.stop();
  }
}

function fail(error) {
  console.error(error.message);
  process.exitCode = 1;
}

module.exports = { fail, listen, untilStopped, withExampleDatabase };
