import mongoose from 'mongoose';
import { monitor } from './monitor';

export function testTransactions({ connection }, { reads, change }) {
  describe.each([
    ['the session option', false],
    ['transactionAsyncLocalStorage', true],
  ])('through %s', (_, isImplicit) => {
    beforeAll(() => void mongoose.set('transactionAsyncLocalStorage', isImplicit));
    afterAll(() => void mongoose.set('transactionAsyncLocalStorage', false));

    test.each(reads)('holds every command of %s, one at a time', async (_, read) => {
      const before = await read({});
      let inside, sessionId;
      await connection.transaction(async (session) => {
        sessionId = session.id;
        await change({ session });
        inside = await monitor(connection, () => read(isImplicit ? {} : { session }));
      });

      for (const { command } of inside.reads) {
        expect(command).toMatchObject({ lsid: sessionId, autocommit: false });
      }
      expect(inside.mostAtOnce).toBe(1);
      expect(inside.result).not.toEqual(before);
      expect(inside.result).toEqual(await read({}));
    });
  });

  // Otherwise a monitor that never saw two at once would pass the tests above.
  test('is the only reason for commands to take turns', async () => {
    const facets = new Map(reads).get('facets');
    const { mostAtOnce } = await monitor(connection, () => facets({}));
    expect(mostAtOnce).toBeGreaterThan(1);
  });
}
