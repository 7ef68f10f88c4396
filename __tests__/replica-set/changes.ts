import { AsyncLocalStorage } from 'node:async_hooks';
import mongoose from 'mongoose';
import { watchCollections } from '../../src/live/changes';
import { until } from '../support/http';
import { NEVER } from '../support/watched-lists';
import { useApps } from './live-apps';

export function testChangeSignals(set) {
  const connect = useApps(set);
  const watches = [];
  afterEach(() => Promise.all(watches.splice(0).map((watch) => watch.close())));

  async function listen(models, pollMs = NEVER, onNotify?) {
    const heard = { count: 0, errors: [] };
    const notify = () => {
      heard.count++;
      onNotify?.();
    };
    const onError = (error) => heard.errors.push(error);
    const watch = watchCollections(models, notify, { pollMs, onError });
    watches.push(watch);
    await watch.ready;
    async function hears(action?) {
      const before = heard.count;
      await action?.();
      await until(() => heard.count > before);
    }
    return Object.assign(heard, watch, { hears });
  }

  test('tell only the listeners of a collection, and carry no data', async () => {
    const app = await connect();
    const [Note, Task, Log] = await app.models('notes', 'tasks', 'logs');
    const [notes, tasks] = await Promise.all([listen([Note]), listen([Task])]);
    await Log.create({ title: 'unwatched' });
    await notes.hears(() => Note.create({ title: 'x'.repeat(15_000_000) }));
    await notes.hears(() => Note.updateOne({}, { title: 'y'.repeat(15_000_000) }));
    expect({ notes: notes.count, tasks: tasks.count }).toEqual({ notes: 2, tasks: 0 });
    expect(app.events).toEqual([
      { _id: expect.anything(), operationType: 'insert', ns: { coll: 'notes' } },
      { _id: expect.anything(), operationType: 'update', ns: { coll: 'notes' } },
    ]);
  });

  test('miss no write that follows `ready` or `add`, and leave no cursor', async () => {
    const app = await connect();
    const [Note, Task] = await app.models('notes', 'tasks');
    for (let round = 0; round < 5; round++) {
      const notes = await listen([Note]);
      await notes.hears(() => Note.create({}));
      const tasks = await listen([]);
      await tasks.add([Task]);
      await tasks.hears(() => Task.create({}));
      await Promise.all([notes.close(), tasks.close()]);
      await (await listen([Note])).close();
      expect([...notes.errors, ...tasks.errors]).toEqual([]);
    }
    await until(async () => (await app.streams()) === 0);
  });

  test('come from one stream for each database of a client', async () => {
    const app = await connect();
    const { name } = app.connection;
    const noteOn = (connection) => connection.model('Note', new mongoose.Schema({}), 'notes');
    const [Note] = await app.models('notes');
    const [Same, Other] = [name, `${name}_other`].map((db) => noteOn(app.connection.useDb(db)));
    const [notes, same, other] = await Promise.all([Note, Same, Other].map((one) => listen([one])));
    await other.hears(() => Other.create({}));
    await same.hears(() => Note.create({}));
    expect({ notes: notes.count, other: other.count, streams: app.opened() }).toEqual({
      notes: 1,
      other: 1,
      streams: 2,
    });
  });

  test.each([
    [1, 0],
    [5, 2],
  ])('with a pool of %i take %i connections, and poll for the rest', async (maxPoolSize, most) => {
    const app = await connect({ maxPoolSize });
    const tenants = Array.from({ length: 6 }, (_, n) =>
      app.connection.useDb(`${app.connection.name}_${n}`).model('Note', new mongoose.Schema({})),
    );
    for (const Note of tenants) await Note.createCollection();
    const heard = await Promise.all(tenants.map((Note) => listen([Note], 50)));
    for (const [at, Note] of tenants.entries()) await heard[at].hears(() => Note.create({}));
    expect(app.opened()).toBe(most);
  });

  test('are polled in step for a view and a time series, and not for a collection', async () => {
    const app = await connect();
    const [Note] = await app.models('notes');
    const { db } = app.connection;
    await db.createCollection('view', { viewOn: 'notes', pipeline: [] });
    await db.createCollection('series', { timeseries: { timeField: 'at' } });
    const [notes, view, series] = await Promise.all(
      [Note, app.model('view'), app.model('series')].map((Model) => listen([Model], 30)),
    );
    notes.count = view.count = series.count = 0;
    await until(() => view.count >= 3);
    expect({ notes: notes.count, series: series.count }).toEqual({ notes: 0, series: view.count });
  });

  test('are polled too where a schema or a connection reads from secondaries', async () => {
    const [app, other] = [await connect(), await connect({ readPreference: 'nearest' })];
    const [[Note], [Far]] = [await app.models('notes'), await other.models('notes')];
    const schema = new mongoose.Schema({}, { read: 'secondaryPreferred' });
    const Lagging = app.connection.model('Lagging', schema, 'notes');
    const [notes, far, lagging] = await Promise.all(
      [Note, Far, Lagging].map((Model) => listen([Model], 30)),
    );
    notes.count = far.count = lagging.count = 0;
    await until(() => far.count > 3 && lagging.count > 3);
    expect(notes.count).toBe(0);
  });

  test('are polled without the privilege, which is reported once', async () => {
    const app = await connect();
    const [Note] = await app.models('notes');
    await app.failing('alwaysOn', { failCommands: ['aggregate'], errorCode: 13 }, async () => {
      const began = Date.now();
      const notes = await listen([Note], 10);
      await until(() => app.opened() >= 4 && notes.count > 10);
      expect(notes.errors).toEqual([expect.objectContaining({ code: 13 })]);
      // The rests between four attempts add up to 700 ms.
      expect(Date.now() - began).toBeGreaterThan(600);
    });
  });

  test('skip most events of a large transaction', async () => {
    const app = await connect();
    const [Note] = await app.models('notes');
    const notes = await listen([Note]);
    const many = Array.from({ length: 20_000 }, (_, _id) => ({ _id }));
    await app.connection.transaction((session) => Note.collection.insertMany(many, { session }));
    await until(() => notes.count > 0);
    await notes.hears(() => Note.create({}));
    expect(app.events.length).toBeLessThan(3000);
  });

  test("run in no listener's context, and outlast one that throws", async () => {
    const [Note] = await (await connect()).models('notes');
    const [storage, seen] = [new AsyncLocalStorage(), new Set()];
    const fault = new Error('in a listener');
    const first = await storage.run('first', () =>
      listen([Note], NEVER, () => {
        seen.add(storage.getStore());
        throw fault;
      }),
    );
    const second = await listen([Note]);
    await second.hears(() => Note.create({}));
    await second.hears(() => Note.create({}));
    expect({ seen: [...seen], errors: first.errors }).toEqual({
      seen: [undefined],
      errors: [fault, fault],
    });
  });

  test('follow a connection that opens late, closes and opens again', async () => {
    const app = await connect({}, { later: true });
    const Note = app.model('notes');
    const notes = await listen([Note], 30);
    await notes.hears();
    for (const round of [1, 2]) {
      await app.open();
      await Note.createCollection();
      await until(() => app.opened() > 0);
      await Note.create({});
      await until(() => app.events.length === round);
      await app.connection.close();
      await notes.hears();
    }
    expect(notes.errors).toEqual([]);
  });
}
