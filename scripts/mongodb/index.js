// A real MongoDB for the tests and the example. Nothing in this folder ships in the package.
const fs = require('node:fs');
const { MongoMemoryReplSet, MongoMemoryServer } = require('mongodb-memory-server');
const { findMongod } = require('./find');

/** A new folder in memory, where Linux offers one with room. Tests make thousands of collections. */
function folderInMemory() {
  const room = fs.existsSync('/dev/shm') && fs.statfsSync('/dev/shm');
  return room && room.bavail * room.bsize > 2 ** 32
    ? fs.mkdtempSync('/dev/shm/mongod-')
    : undefined;
}

/**
 * Resolves to `{ uri, source, binary, version, stop }`. Under MONGODB_URI nothing is started:
 * `binary` and `version` are absent and `stop` leaves that server running. Otherwise each call
 * gets a loopback port and a data folder of its own, so several runs can share a checkout.
 */
async function startMongoDB({ inMemory = false } = {}) {
  if (process.env.MONGODB_URI) {
    if (process.env.MONGODB_VERSION) console.error('Using MONGODB_URI, whatever its version.');
    return { uri: process.env.MONGODB_URI, source: 'MONGODB_URI', stop: async () => {} };
  }

  const mongod = await findMongod();
  const server = await MongoMemoryServer.create({
    // Told the version, mongodb-memory-server does not warn that it expected another.
    binary: { systemBinary: mongod.binary, version: mongod.version },
    // Before MongoDB 7 its default is a test engine that nobody runs in production.
    instance: {
      storageEngine: 'wiredTiger',
      launchTimeout: 60_000,
      dbPath: inMemory ? folderInMemory() : undefined,
    },
  });
  return {
    ...mongod,
    uri: server.getUri(),
    stop: () => server.stop({ doCleanup: true, force: true }),
  };
}

/**
 * Resolves to a running MongoMemoryReplSet on loopback. MONGODB_URI is not used:
 * a caller that forces elections and outages needs servers of its own.
 * With `detached`, Ctrl-C does not reach them, so the caller can stop them in good order.
 */
async function startReplicaSet({ members = 3, detached = false } = {}) {
  const mongod = await findMongod();
  const replicaSet = new MongoMemoryReplSet({
    binary: { systemBinary: mongod.binary, version: mongod.version },
    instanceOpts: Array.from({ length: members }, () => ({ launchTimeout: 60_000 })),
    replSet: {
      spawn: { detached },
      storageEngine: 'wiredTiger',
      args: [
        // By default each member claims half of the memory and a twentieth of the free disk.
        ...['--wiredTigerCacheSizeGB', '0.25', '--oplogSize', '50'],
        // For fail points.
        ...['--setParameter', 'enableTestCommands=1'],
      ],
      configSettings: { heartbeatIntervalMillis: 500 },
    },
  });
  try {
    await replicaSet.start();
  } catch (error) {
    await replicaSet.stop();
    throw error;
  }
  return replicaSet;
}

module.exports = { findMongod, startMongoDB, startReplicaSet };
