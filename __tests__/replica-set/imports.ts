import { apiError } from 'mongoose-api-query/api';
import { hooked, NOTE } from '../support/hooked';
import { useFailPoints } from './fail-points';

const CSV = { 'content-type': 'text/csv' };
const FIVE = 'title\na\nb\nc\nd\ne\n';

export function testImports(set) {
  const { define, failing } = useFailPoints(set, 'Imports');

  test('skips a row that afterWrite refuses, together with what the hook wrote', async () => {
    const [Note, Log] = [await define(NOTE), await define({ title: String })];
    const committed = [];
    const { send, stored } = hooked(Note, {
      operations: ['import'],
      async afterWrite({ doc: { title }, session }) {
        await Log.create([{ title }], { session });
        if (title === 'c') throw apiError(409, 'Locked.', { param: 'title' });
      },
      afterCommit: ({ doc }) => committed.push(doc.title),
    });
    const { body } = await send('POST', '/import?on_error=skip', FIVE, CSV);
    expect(body).toMatchObject({ created: 4, skipped: 1, issues: [{ row: 4, param: 'title' }] });
    const titles = ['a', 'b', 'd', 'e'];
    const log = (await Log.find().sort('title')).map(({ title }) => title);
    expect({ stored: await stored(), log, committed }).toEqual({
      stored: titles,
      log: titles,
      committed: titles,
    });
  });

  test('counts the stored rows when the server fails midway, even under on_error=skip', async () => {
    const { send, stored } = hooked(await define(NOTE), {
      operations: ['import'],
      limits: { bulk: 2 },
    });
    const answer = await failing({ skip: 1 }, { failCommands: ['insert'], errorCode: 8 }, () =>
      send('POST', '/import?on_error=skip', FIVE, CSV),
    );
    expect(answer).toMatchObject({
      status: 500,
      body: { count: 2, issues: [{ code: 'partial_write', row: 4 }] },
    });
    expect(await stored()).toEqual(['a', 'b']);
  });

  test("is undone with the app's own transaction, whose records it matches", async () => {
    const Note = await define(NOTE);
    const session = await Note.startSession();
    try {
      session.startTransaction();
      await Note.create([{ title: 'a' }], { session });
      const options = { writable: ['title', 'by'], session };
      const result = await Note.apiImport('title,by\na,x\nb,y\n', { match: 'title' }, options);
      expect(result).toMatchObject({ created: 1, updated: 1 });
      expect(await Note.distinct('by').session(session)).toEqual(['x', 'y']);
      await session.abortTransaction();
    } finally {
      await session.endSession();
    }
    expect(await Note.countDocuments()).toBe(0);
  });
}
