// `npm start`: the example API on a throw-away database.
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const mongoose = require('mongoose');
const { startMongoDB } = require('../scripts/mongodb');
const { createApp } = require('./app');
const { createModels } = require('./models');
const { SAMPLES } = require('./samples');
const { seed } = require('./seed');

const HOST = '127.0.0.1';

function printSamples(origin) {
  console.log(`\nTry these in a browser, or with curl -g '<url>':\n`);
  for (const { about, url } of SAMPLES) console.log(`  ${about}\n  ${origin}${url}\n`);
  console.log(`The demo page is at ${origin}\nCtrl-C stops it.`);
}

async function serve(models) {
  const port = Number(process.env.PORT || 3000);
  const server = createApp(models).listen(port, HOST);
  try {
    await once(server, 'listening');
  } catch (cause) {
    throw new Error(`Cannot listen on port ${port} (${cause.code}). Set PORT to another.`, {
      cause,
    });
  }
  // The listeners stay: npm passes Ctrl-C on, and that second signal must not cut the clean-up short.
  const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  printSamples(`http://${HOST}:${server.address().port}`);
  await stopped;
  server.close();
  server.closeAllConnections();
}

async function main() {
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

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
