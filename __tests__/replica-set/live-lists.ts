import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { until } from '../support/http';
import { useWatchedLists } from '../support/watched-lists';
import { useApps } from './live-apps';

export function testLiveLists(set) {
  const connect = useApps(set);
  const serve = useWatchedLists();

  async function watchNotes(options?, live?) {
    const app = await connect(options);
    const [Note] = await app.models('notes');
    await Note.create({ title: 'a', rank: 1 });
    const served = serve(Note, { live });
    const list = await served.watch();
    await list.shows('a');
    return { app, Note, list, ...served };
  }

  test('of 50 listeners takes one stream from a pool of five, and frees it', async () => {
    const { app, Note, watch, leave } = await watchNotes({ maxPoolSize: 5 });
    const lists = await Promise.all(
      Array.from({ length: 50 }, (_, n) => watch({ where: { rank: { gte: -(n % 10) } } })),
    );
    await Note.create({ title: 'b', rank: 2 });
    for (const list of lists) await list.shows('a', 'b');
    expect(app.opened()).toBe(1);
    await until(async () => (await app.streams()) === 1);
    leave();
    await until(async () => (await app.streams()) === 0);
  });

  test('moves on while writes keep coming', async () => {
    const { Note, list } = await watchNotes({ w: 1 }, { throttleMs: 100 });
    let rank = 1;
    while (list.pages.length < 6) await Note.updateOne({}, { rank: ++rank });
    await list.reaches(({ data }) => data[0].rank === rank);
    const ranks = list.pages.map(({ data }) => data[0].rank);
    expect(ranks).toEqual([...new Set(ranks)].sort((a, b) => a - b));
  });

  test('follows a partner in another database', async () => {
    const [app, other] = [await connect(), await connect()];
    const [Person] = await other.models('people');
    const Note = app.model('notes', { author: { type: 'ObjectId', ref: Person } });
    await Note.create({ author: await Person.create({ title: 'Dr' }) });
    const list = await serve(Note, { populate: ['author'], Partner: Person }).watch({
      populate: ['author'],
    });
    await Person.updateOne({}, { title: 'Prof' });
    await list.reaches(({ data }) => data[0].author.title === 'Prof');
  });

  test.each([
    ['a dropped collection', (db) => db.dropCollection('notes')],
    ['a renamed collection', (db) => db.renameCollection('notes', 'old')],
    ['a dropped database', (db) => db.dropDatabase()],
  ])('survives %s', async (_, remove) => {
    const { app, Note, list, errors } = await watchNotes();
    await remove(app.connection.db);
    await list.shows();
    await Note.create({ title: 'b', rank: 2 });
    await list.shows('b');
    await Note.create({ title: 'c', rank: 3 });
    await list.shows('b', 'c');
    expect(errors).toEqual([]);
  });

  test('shows a collection that is put in the place of its own', async () => {
    const { Note, list } = await watchNotes();
    await Note.aggregate([{ $set: { title: 'rebuilt' } }, { $out: 'notes' }]);
    await list.shows('rebuilt');
  });

  test('shows what was written while the history was lost', async () => {
    const { app, Note, list, errors } = await watchNotes();
    await app.failing('alwaysOn', { failCommands: ['getMore'], errorCode: 286 }, async () => {
      await until(() => errors.length > 0);
      await Note.create({ title: 'b', rank: 2 });
      await list.shows('a', 'b');
    });
    await Note.create({ title: 'c', rank: 3 });
    await list.shows('a', 'b', 'c');
    expect(errors).toEqual([expect.objectContaining({ code: 286 })]);
  });

  describe('lets the process exit', () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'live-'));
    const program = path.join(folder, 'app.js');
    afterAll(() => fs.rmSync(folder, { recursive: true }));
    beforeAll(() => {
      const entryPoints = [path.join(__dirname, 'live-process.ts')];
      const external = ['mongoose', 'csv-parse'];
      buildSync({ entryPoints, outfile: program, bundle: true, platform: 'node', external });
    });

    test.each(['its clients leave', 'api.close()', 'the connection closes first'])(
      'after %s',
      async (ending) => {
        const uri = `mongodb://${await set.primary()}/exit${ending.length}`;
        const { stdout, stderr } = await promisify(execFile)(
          process.execPath,
          [program, require.resolve('mongoose'), uri, ending],
          { timeout: 60_000 },
        );
        expect({ stdout, stderr }).toEqual({ stdout: 'page\nchange\nexit\n', stderr: '' });
      },
    );
  });

  // Last, since the writes of other tests would meet the election.
  test('survives a step-down', async () => {
    const { app, Note, list } = await watchNotes();
    const oldPrimary = await set.primary();
    await set.stepDown();
    await Note.create({ title: 'b', rank: 2 });
    await list.shows('a', 'b');
    await Note.deleteOne({ title: 'a' });
    await list.shows('b');
    expect((await app.connection.db.command({ hello: 1 })).me).not.toBe(oldPrimary);
  });
}
