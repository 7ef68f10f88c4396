import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { labelsOf, walk } from '../support/pages';
import { monitor } from './monitor';

export function testFailover({ connection, primary, stepDown }) {
  const schema = new mongoose.Schema({ label: String, rank: Number });
  schema.index({ rank: 1, _id: 1 }).plugin(apiQuery);
  const Entry = connection.model('Entry', schema);
  // Few ranks, so that most pages end inside a run of ties.
  const entry = (kind, n) => ({ label: `${kind} ${n}`, rank: n % 7 === 0 ? null : n % 5 });
  const entries = (kind, length) => Array.from({ length }, (_, n) => entry(kind, n));

  test('repeats and misses nothing while others insert and delete', async () => {
    const lasting = entries('lasting', 150);
    await Entry.createIndexes();
    await Entry.insertMany([...lasting, ...entries('doomed', 60)]);

    let writes = 0;
    async function write() {
      const n = writes++;
      await Entry.create(entry('new', n));
      await Entry.deleteOne({ label: `doomed ${(n * 7) % 60}` });
    }

    const oldPrimary = await primary();
    let [turned, writing, election] = [0, Promise.resolve(), undefined];
    // The writes and the election are left running, so that they race with the next page.
    async function between() {
      await writing;
      writing = write();
      if (++turned === 5) election = stepDown();
      if (turned === 15) await election;
    }
    const { result: pages, reads } = await monitor(connection, () =>
      walk(Entry, { sort_by: '-rank', per_page: 7 }, {}, { between }),
    );
    await writing;

    const labels = pages.flatMap(labelsOf);
    expect(labels).toEqual([...new Set(labels)]);
    expect(labels).toEqual(expect.arrayContaining(lasting.map(({ label }) => label)));
    expect(labels).toContainEqual(expect.stringMatching(/^new/));
    const ranks = pages.flatMap(({ data }) => data.map(({ rank }) => rank ?? -1));
    expect(ranks).toEqual(ranks.toSorted((a, b) => b - a));
    expect(reads[0].address).toBe(oldPrimary);
    expect(reads.at(-1).address).not.toBe(oldPrimary);
  });
}
