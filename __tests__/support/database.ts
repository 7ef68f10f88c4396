import { randomUUID } from 'node:crypto';
import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';

/** The major version of the Mongoose that this jest project runs on. */
export const major = Number.parseInt(mongoose.version, 10);

/** An ObjectId that sorts by `n`. */
export const objectId = (n) =>
  new mongoose.Types.ObjectId('a'.repeat(18) + n.toString(16).padStart(6, '0'));

/**
 * Gives the calling test file a database of its own, dropped after its last test.
 * Call it once, at the top of the file.
 */
export function useDatabase() {
  // Collections and indexes are made by `seed`, so that defining a model sends no command.
  mongoose.set('autoCreate', false);
  mongoose.set('autoIndex', false);
  const connection = mongoose.createConnection();
  let models = 0;

  beforeAll(async () => {
    const uri = process.env.TEST_MONGODB_URI;
    if (!uri) throw new Error('TEST_MONGODB_URI is not set: run the tests with `npm test`.');
    const dbName = `api_query_test_${randomUUID().replaceAll('-', '')}`;
    await connection.openUri(uri, { dbName, monitorCommands: true });
  });

  afterAll(async () => {
    try {
      if (connection.readyState === 1) await connection.dropDatabase();
    } finally {
      await connection.close();
    }
  });

  /** A model with the plugin and a `label` path, from a Schema or a schema definition. */
  function define(definition, options?) {
    const schema =
      definition instanceof mongoose.Schema ? definition : new mongoose.Schema(definition);
    schema.add({ label: String });
    schema.plugin(apiQuery, options);
    return connection.model(`Model${++models}`, schema);
  }

  /** Builds the model's indexes and saves `{ label: fields }` in the order given. */
  async function seed(Model, documents) {
    await Model.createIndexes();
    await Model.insertMany(
      Object.entries(documents).map(([label, fields]) => ({ label, ...(fields as object) })),
    );
  }

  /** `define`, and `seed` before the tests of the enclosing block. Not for use inside a test. */
  function model(definition, documents, options?) {
    const Model = define(definition, options);
    beforeAll(() => seed(Model, documents));
    return Model;
  }

  /** The commands that reach the server while `action` runs. */
  async function commands(action) {
    const sent = [];
    const record = (event) => sent.push(event.command);
    const client = connection.getClient();
    client.on('commandStarted', record);
    try {
      await action();
    } finally {
      client.off('commandStarted', record);
    }
    return sent;
  }

  return { connection, define, seed, model, commands };
}
