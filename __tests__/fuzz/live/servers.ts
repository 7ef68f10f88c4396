import { randomUUID } from 'node:crypto';
import mongoose from 'mongoose';
import { startReplicaSet } from '../../../scripts/mongodb';
import { PATIENCE } from '../../replica-set/members';
import { timeout } from '../../support/fuzz';

/**
 * Gives the calling file `[name, open]` for each way to learn of writes. `open()` makes a new
 * database, with a `connection` for the app and a `writer` that the app knows nothing of.
 */
export function useServers() {
  mongoose.set('autoCreate', false);
  mongoose.set('autoIndex', false);
  const opened = [];
  let replicaSet;

  beforeAll(async () => {
    replicaSet = await startReplicaSet({ members: 1 });
  }, PATIENCE);

  afterEach(async () => {
    for (const { connection, client, writer } of opened.splice(0)) {
      await writer.dropDatabase();
      await Promise.all([connection.close(), client.close()]);
    }
  }, timeout);

  afterAll(() => replicaSet?.stop(), PATIENCE);

  async function open(uri) {
    const dbName = `api_query_test_${randomUUID().replaceAll('-', '')}`;
    const connection = await mongoose.createConnection(uri, { dbName }).asPromise();
    const client = new mongoose.mongo.MongoClient(uri, { ignoreUndefined: true });
    const database = { connection, client, writer: client.db(dbName) };
    opened.push(database);
    return database;
  }

  return [
    ['by a change stream', () => open(replicaSet.getUri())],
    ['by polling', () => open(process.env.TEST_MONGODB_URI)],
  ] as const;
}
