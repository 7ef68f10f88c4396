import { PATIENCE } from './members';
import { monitor } from './monitor';

export function testReadPreference(set, { Book, reads, change }) {
  const options = { readPreference: 'secondary' };
  const seen = new Map(reads.map(([name]) => [name, {}]));

  beforeAll(async () => {
    for (const [name, read] of reads) seen.get(name).before = await read({});
    await set.withStaleSecondaries(async () => {
      await change({ writeConcern: { w: 1 } });
      for (const [name, read] of reads) {
        seen.get(name).onPrimary = await read({});
        seen.get(name).onSecondary = await monitor(set.connection, () => read(options));
      }
    });
  }, PATIENCE);

  async function expectOnlySecondaries(sent) {
    const secondaries = await set.secondaries();
    expect(sent).not.toEqual([]);
    expect(sent.filter(({ address }) => !secondaries.includes(address))).toEqual([]);
  }

  test.each(reads)('reaches every command of %s', async (name) => {
    const { before, onPrimary, onSecondary } = seen.get(name);
    await expectOnlySecondaries(onSecondary.reads);
    expect(onSecondary.result).toEqual(before);
    expect(onPrimary).not.toEqual(before);
  });

  test('reaches apiExplain and its look-ups', async () => {
    const sent = await monitor(set.connection, () => Book.apiExplain('author.city=oslo', options));
    expect(sent.reads.map(({ commandName }) => commandName)).toEqual([
      'aggregate',
      'find',
      'explain',
    ]);
    await expectOnlySecondaries(sent.reads);
  });
}
