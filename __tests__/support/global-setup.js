const { startMongoDB } = require('../../scripts/mongodb');

module.exports = async function globalSetup() {
  // West of UTC, off the full hour and with summer time: any use of the process's zone shows.
  process.env.TZ = 'America/St_Johns';

  globalThis.testServer = await startMongoDB({ inMemory: true });
  process.env.TEST_MONGODB_URI = globalThis.testServer.uri;
};
