import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { startCluster } from '../../scripts/mongodb/cluster';
import { BEFORE_RECHECK, useWatchedLists } from '../support/watched-lists';

jest.setTimeout(BEFORE_RECHECK);

let cluster, connection, admin;

beforeAll(async () => {
  cluster = await startCluster();
  connection = await mongoose
    .createConnection(`${cluster.uri}/app`, { monitorCommands: true })
    .asPromise();
  admin = connection.getClient().db('admin');
  await admin.command({ enableSharding: 'app', primaryShard: 'first' });
}, 120_000);

const serve = useWatchedLists();

afterAll(async () => {
  await connection?.close(true);
  await cluster?.stop();
});

const move = (name, rank, to) => admin.command({ moveChunk: `app.${name}`, find: { rank }, to });

/** Ranks below 100 lie on the first shard, and the others on the second. */
async function shardedNotes(name) {
  await admin.command({ shardCollection: `app.${name}`, key: { rank: 1 } });
  await admin.command({ split: `app.${name}`, middle: { rank: 100 } });
  await move(name, 100, 'second');
  const schema = new mongoose.Schema({ title: String, rank: Number }, { autoCreate: false });
  const Note = connection.model(name, schema.plugin(apiQuery), name);
  await Note.insertMany([
    { title: 'a', rank: 1 },
    { title: 'z', rank: 200 },
  ]);
  return Note;
}

/** Runs `action` while both shards take other writes. An idle shard holds events back for seconds. */
async function whileBusy(action) {
  const Other = await shardedNotes('others');
  let isDone = false;
  async function write() {
    while (!isDone) await Other.updateMany({}, { $inc: { __v: 1 } });
  }
  await Promise.all([write(), action().finally(() => (isDone = true))]);
}

test('the stream alone brings the writes of both shards, also after a chunk has moved', async () => {
  const Note = await shardedNotes('streamed');
  await whileBusy(async () => {
    const { watch, errors } = serve(Note);
    const list = await watch();
    await list.shows('a', 'z');
    await Note.create({ title: 'b', rank: 2 });
    await list.shows('a', 'b', 'z');
    await Note.deleteOne({ rank: 200 });
    await list.shows('a', 'b');
    // A new shard key takes the record to the other shard.
    await Note.updateOne({ rank: 1 }, { rank: 150 });
    await list.shows('b', 'a');
    await move('streamed', 2, 'second');
    await Note.create({ title: 'c', rank: 3 });
    await list.shows('b', 'c', 'a');
    await Note.collection.drop();
    await list.shows();
    expect(errors).toEqual([]);
  });
});

test('a list is polled too, so that it need not wait for an idle shard', async () => {
  const Note = await shardedNotes('polled');
  const list = await serve(Note, { live: { pollMs: 50 } }).watch();
  // Nothing is written, so only a poll can run the list again.
  let runs = 0;
  connection.getClient().on('commandStarted', ({ command }) => {
    if (command.find === 'polled') runs++;
  });
  await list.reaches(() => runs > 3);
  await Note.create({ title: 'b', rank: 2 });
  await list.shows('a', 'b', 'z');
});
