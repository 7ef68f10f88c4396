import { apiError } from 'mongoose-api-query/api';
import { objectId } from '../support/database';
import { hooked, NOTE, refusalIn } from '../support/hooked';
import { useFailPoints } from './fail-points';

const FIRST = `/${objectId(1)}`;
const CONFLICT = { errorCode: 112, errorLabels: ['TransientTransactionError'] };
const WRITES = [
  ['a create', 'POST', '', { title: 'x' }, {}],
  ['a bulk create', 'POST', '', [{ title: 'x' }, { title: 'y' }], {}],
  ['an update', 'PATCH', FIRST, { title: 'x' }, {}],
  ['a bulk update', 'PATCH', '?org=a', { title: 'x' }, {}],
  ['a delete', 'DELETE', FIRST, undefined, {}],
  [
    'a soft delete',
    'DELETE',
    FIRST,
    undefined,
    { remove: (doc) => doc.set({ title: 'x' }).save() },
  ],
];
const LOCKED = { status: 409, issues: ['locked title'] };
const refuse = () => Promise.reject(apiError(409, 'Locked.', { code: 'locked', param: 'title' }));

export function testWriteHooks(set) {
  const { define, failing } = useFailPoints(set, 'Hooks');

  /** `afterWrite` logs each title, and then does `more`. */
  async function scene(more?) {
    const Note = await define(NOTE);
    const Log = await define({ title: { type: String, unique: true } });
    await Note.insertMany([1, 2].map((n) => ({ _id: objectId(n), title: `t${n}`, org: 'a' })));
    const committed = [];
    const serve = (options?) =>
      hooked(Note, {
        async afterWrite(event) {
          const { doc, before, session } = event;
          await Log.create([{ title: `${before?.title} > ${doc.title}` }], { session });
          await more?.(event);
        },
        afterCommit: ({ doc }) => committed.push(doc.title),
        ...options,
      });
    const { stored } = serve();
    const state = async () => ({
      titles: await stored(),
      log: await Log.distinct('title'),
      committed: [...committed],
    });
    return { Note, Log, serve, state };
  }
  const UNTOUCHED = { titles: ['t1', 't2'], log: [], committed: [] };
  const UPDATED = { titles: ['x', 't2'], log: ['t1 > x'], committed: ['x'] };

  test('afterWrite sees the write before others do, and its own change is in the answer', async () => {
    const seen = {};
    const { Note, serve, state } = await scene(async ({ doc: { _id }, session }) => {
      seen.inside = (await Note.findById(_id).session(session)).title;
      seen.outside = (await Note.findById(_id)).title;
      await Note.updateOne({ _id }, { by: 'hook' }, { session });
    });
    const { body } = await serve().send('PATCH', FIRST, { title: 'x' });
    expect({ ...seen, by: body.by }).toEqual({ inside: 'x', outside: 't1', by: 'hook' });
    expect(await state()).toEqual(UPDATED);
  });

  test.each(WRITES)('a failure of afterWrite undoes %s', async (_, method, url, body, options) => {
    const { serve, state } = await scene(refuse);
    expect(refusalIn(await serve(options).send(method, url, body))).toEqual(LOCKED);
    expect(await state()).toEqual(UNTOUCHED);
  });

  test("a duplicate key of afterWrite's own is not blamed on the body", async () => {
    const { Log, serve, state } = await scene();
    await Log.create({ title: 't1 > x' });
    // Like any error that is no refusal, it is left to the framework.
    await expect(serve().send('PATCH', FIRST, { title: 'x' })).rejects.toThrow('E11000');
    expect(await state()).toEqual({ ...UNTOUCHED, log: ['t1 > x'] });
  });

  test.each(['update', 'insert', 'commitTransaction'])(
    'a conflict in %s is tried again, and is committed once',
    async (command) => {
      const { serve, state } = await scene();
      const { status } = await failing({ times: 2 }, { ...CONFLICT, failCommands: [command] }, () =>
        serve().send('PATCH', FIRST, { title: 'x' }),
      );
      expect({ status, ...(await state()) }).toEqual({ status: 200, ...UPDATED });
    },
  );

  test('concurrent writes whose afterWrite changes one counter all count once', async () => {
    const Counter = await define({ n: Number });
    await Counter.create({ n: 0 });
    const { serve, state } = await scene(({ session }) =>
      Counter.updateOne({}, { $inc: { n: 1 } }, { session }),
    );
    const { send } = serve();
    const titles = ['a', 'b', 'c', 'd'];
    await Promise.all(titles.map((title) => send('POST', '', { title })));
    expect({ n: (await Counter.findOne()).n, committed: (await state()).committed.sort() }).toEqual(
      { n: 4, committed: titles },
    );
  });

  test('afterWrite need not pass the session under transactionAsyncLocalStorage', async () => {
    const { Log, serve, state } = await scene(() => Log.create({ title: 'more' }).then(refuse));
    Log.base.set('transactionAsyncLocalStorage', true);
    try {
      expect(refusalIn(await serve().send('PATCH', FIRST, { title: 'x' }))).toEqual(LOCKED);
    } finally {
      Log.base.set('transactionAsyncLocalStorage', false);
    }
    expect(await state()).toEqual(UNTOUCHED);
  });

  describe("in the app's own transaction", () => {
    test('afterCommit waits for the commit, and forgets an attempt that was aborted', async () => {
      const { Note, serve, state } = await scene();
      const session = await Note.startSession();
      const { send } = serve({ session });
      session.startTransaction();
      await send('PATCH', FIRST, { title: 'lost' });
      await session.abortTransaction();
      await session.withTransaction(async () => {
        await send('PATCH', FIRST, { title: 'x' });
        expect(await state()).toEqual(UNTOUCHED);
      });
      await session.endSession();
      expect(await state()).toEqual(UPDATED);
    });

    test.each(WRITES)(
      'a failure of afterWrite undoes %s, though the app commits',
      async (_, method, url, body, options) => {
        const { Note, serve, state } = await scene();
        await Note.db.transaction(async (session) => {
          const { send } = serve({ ...options, session, afterWrite: refuse });
          expect(refusalIn(await send(method, url, body))).toEqual(LOCKED);
        });
        expect(await state()).toEqual(UNTOUCHED);
      },
    );
  });
}
