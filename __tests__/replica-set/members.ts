import mongoose from 'mongoose';
import { startReplicaSet } from '../../scripts/mongodb';
import { until } from '../support/http';

/** Elections and restarts take seconds, and many more on a busy machine. */
export const PATIENCE = 120_000;

/** Starts a replica set for the calling file. Writes on `connection` wait for every member. */
export function useReplicaSet() {
  mongoose.set('autoCreate', false);
  mongoose.set('autoIndex', false);
  const connection = mongoose.createConnection();
  let replicaSet;

  const open = (other, options) =>
    other.openUri(replicaSet.getUri(), {
      dbName: 'api_query_test',
      heartbeatFrequencyMS: 500,
      ...options,
    });

  /** Runs an admin command on one member. */
  async function tell(address, command) {
    const client = new mongoose.mongo.MongoClient(`mongodb://${address}/?directConnection=true`);
    try {
      return await client.db('admin').command(command);
    } finally {
      await client.close();
    }
  }

  const addressesIn = (state) => async () => {
    const { members } = await connection.db.admin().command({ replSetGetStatus: 1 });
    return members.filter(({ stateStr }) => stateStr === state).map(({ name }) => name);
  };
  const secondaries = addressesIn('SECONDARY');
  const primary = async () => (await addressesIn('PRIMARY')())[0];

  beforeAll(async () => {
    replicaSet = await startReplicaSet();
    await open(connection, { monitorCommands: true, serverSelectionTimeoutMS: PATIENCE, w: 3 });
    await until(async () => (await secondaries()).length === 2);
  }, PATIENCE);

  afterAll(async () => {
    try {
      await connection.close();
    } finally {
      await replicaSet?.stop();
    }
  }, PATIENCE);

  /** Holds the secondaries at their present data while `action` runs. */
  async function withStaleSecondaries(action) {
    const locked = [];
    try {
      for (const address of await secondaries()) {
        await tell(address, { fsync: 1, lock: true });
        locked.push(address);
      }
      return await action();
    } finally {
      for (const address of locked) await tell(address, { fsyncUnlock: 1 });
    }
  }

  return {
    connection,
    open,
    primary,
    secondaries,
    withStaleSecondaries,
    stepDown: async () =>
      tell(await primary(), { replSetStepDown: 30, secondaryCatchUpPeriodSecs: 25 }),
    shutDown: () => Promise.all(replicaSet.servers.map((one) => one.stop({ doCleanup: false }))),
    // On the same ports and data.
    restart: () => Promise.all(replicaSet.servers.map((one) => one.start(true))),
  };
}
