import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';

let apps = 0;

/** `connect(options)` gives a test a client and a database of its own, and shows its streams. */
export function useApps({ connection: admin, open }) {
  const connections = [];
  afterAll(() => Promise.all(connections.map((connection) => connection.close())));

  return async function connect(options = {}, { later = false } = {}) {
    const appName = `live${++apps}`;
    const connection = mongoose.createConnection();
    connections.push(connection);
    /** The events that the server has sent. */
    const events = [];
    let opened = 0;

    async function openConnection() {
      await open(connection, { appName, dbName: appName, monitorCommands: true, ...options });
      opened = 0;
      const client = connection.getClient();
      client.on('commandStarted', ({ command }) => {
        if (command.pipeline?.[0]?.$changeStream) opened++;
      });
      client.on('commandSucceeded', ({ reply }) => {
        const { postBatchResumeToken, firstBatch, nextBatch } = (reply as { cursor? }).cursor ?? {};
        if (postBatchResumeToken) events.push(...(firstBatch ?? nextBatch));
      });
    }
    if (!later) await openConnection();

    const model = (name, paths = {}) =>
      connection.model(
        name,
        new mongoose.Schema({ title: String, rank: Number, ...paths }).plugin(apiQuery),
        name,
      );

    async function models(...names) {
      for (const name of names) await connection.db.createCollection(name);
      return names.map((name) => model(name));
    }

    /** How many streams of this database the primary holds. */
    async function streams() {
      const stages = [{ $currentOp: { idleCursors: true } }];
      const operations = await admin.getClient().db('admin').aggregate(stages).toArray();
      const isStream = ({ originatingCommand: command }) =>
        command?.$db === appName && command.pipeline?.[0].$changeStream;
      const cursors = operations.flatMap(({ cursor }) => cursor ?? []).filter(isStream);
      return new Set(cursors.map(({ cursorId }) => String(cursorId))).size;
    }

    const configure = (mode, data = {}) =>
      admin.db.admin().command({ configureFailPoint: 'failCommand', mode, data });

    /** Runs `action` while the primary fails this client's commands as `data` says. */
    async function failing(mode, data, action) {
      await configure(mode, { ...data, appName });
      try {
        await action();
      } finally {
        await configure('off');
      }
    }

    const counts = { events, streams, opened: () => opened };
    return { connection, open: openConnection, model, models, failing, ...counts };
  };
}
