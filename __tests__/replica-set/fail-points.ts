import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';

/** Gives the calling block a connection of its own, whose commands can be made to fail. */
export function useFailPoints({ connection: admin, open }, appName, options = {}) {
  const connection = mongoose.createConnection();
  beforeAll(() => open(connection, { appName, monitorCommands: true, ...options }));
  afterAll(() => connection.close());

  const configure = (mode, data = {}) =>
    admin.db.admin().command({ configureFailPoint: 'failCommand', mode, data });

  /** Runs `action` while the primary fails this connection's commands as `data` says. */
  async function failing(mode, data, action) {
    await configure(mode, { ...data, appName });
    try {
      return await action();
    } finally {
      await configure('off');
    }
  }

  let models = 0;
  async function define(definition, schemaOptions?, prepare?) {
    const schema = new mongoose.Schema(definition, schemaOptions);
    prepare?.(schema);
    const Model = connection.model(`${appName}${++models}`, schema.plugin(apiQuery));
    await Model.createCollection();
    await Model.createIndexes();
    return Model;
  }

  /** The commands that `action` sends. */
  async function commands(action) {
    const sent = [];
    const record = ({ command }) => sent.push(command);
    connection.getClient().on('commandStarted', record);
    try {
      await action();
    } finally {
      connection.getClient().off('commandStarted', record);
    }
    return sent;
  }

  return { define, failing, commands };
}
