import { resource } from '../support/http';
import { useFailPoints } from './fail-points';

const DOCUMENT = { document: true, query: false };
const CONFLICT = { errorCode: 112, errorLabels: ['TransientTransactionError'] };
const seats = (count) => Array.from({ length: count }, (_, n) => ({ row: 'A', n }));

export function testBulkHooks(set) {
  const { define, failing, commands } = useFailPoints(set, 'Bulk');

  async function scene(prepare?, { schemaOptions, ...options } = {}) {
    const definition = { row: String, n: { type: Number, unique: true }, note: String };
    const Seat = await define(definition, schemaOptions, prepare);
    const send = resource(Seat, { writable: ['row', 'n'], onError: () => {}, ...options });
    return { Seat, send };
  }

  test('sends its records in batches', async () => {
    const { send } = await scene();
    const sent = await commands(async () => {
      await send('POST', '', seats(60));
      await send('PATCH', '?row=A', { row: 'B' });
      await send('DELETE', '?row=B');
    });
    const sizesOf = (part) => sent.flatMap((command) => command[part]?.length ?? []);
    expect({
      inserts: sizesOf('documents'),
      updates: sizesOf('updates'),
      deletes: sizesOf('deletes'),
    }).toEqual({ inserts: [60], updates: [60], deletes: [60] });
  });

  test('runs each post hook once, when other sessions see every record', async () => {
    const seen = [];
    const { Seat, send } = await scene((schema) =>
      schema.post(['save', 'deleteOne'], DOCUMENT, async ({ row }) => {
        seen.push(`${row}: ${await Seat.countDocuments({ row })}`);
      }),
    );
    await send('POST', '', seats(2));
    await send('PATCH', '?row=A', { row: 'B' });
    await send('DELETE', '?row=B');
    expect(seen).toEqual(['A: 2', 'A: 2', 'B: 2', 'B: 2', 'B: 0', 'B: 0']);
  });

  test('lets a post hook update its own record', async () => {
    const { Seat, send } = await scene((schema) =>
      schema.post('save', ({ _id, row }) => Seat.updateOne({ _id }, { note: `row ${row}` })),
    );
    await send('POST', '', seats(2));
    expect((await send('PATCH', '?row=A', { row: 'B' })).body).toEqual({ count: 2 });
    expect(await Seat.distinct('note')).toEqual(['row B']);
  });

  test('runs no post hook for what is rolled back', async () => {
    const saved = [];
    const { Seat, send } = await scene((schema) => schema.post('save', ({ n }) => saved.push(n)));
    await Seat.collection.insertMany(seats(2));
    const answers = [
      await send('POST', '', [{ n: 8 }, { n: 9 }, { n: 0 }]),
      await send('PATCH', '?row=A', { n: 7 }),
    ];
    expect({
      codes: answers.map(({ body }) => `${body.code} ${body.issues[0].param}`),
      saved,
      stored: await Seat.distinct('n'),
    }).toEqual({ codes: ['conflict 2.n', 'conflict n'], saved: [], stored: [0, 1] });
  });

  test('runs post hooks once when the transaction is tried again', async () => {
    const saved = [];
    const { Seat, send } = await scene((schema) => schema.post('save', ({ n }) => saved.push(n)));
    const { status } = await failing(
      { times: 1 },
      { failCommands: ['commitTransaction'], ...CONFLICT },
      () => send('POST', '', seats(3)),
    );
    expect({ status, saved: saved.sort(), stored: await Seat.distinct('n') }).toEqual({
      status: 201,
      saved: [0, 1, 2],
      stored: [0, 1, 2],
    });
  });

  test.each([
    [500, { status: 503 }],
    [0, { status: 409, code: 'conflict' }],
  ])('gives up on a conflict that never ends, with maxTimeMS %d', async (maxTimeMS, problem) => {
    const { Seat, send } = await scene(undefined, { maxTimeMS });
    await Seat.collection.insertMany(seats(2));
    const { body } = await failing('alwaysOn', { failCommands: ['update'], ...CONFLICT }, () =>
      send('PATCH', '?row=A', { row: 'B' }),
    );
    expect({ ...body, rows: await Seat.distinct('row') }).toMatchObject({
      ...problem,
      rows: ['A'],
    });
  });

  test('undoes soft deletes together', async () => {
    let stuck = 2;
    const { Seat, send } = await scene(undefined, {
      remove: (seat) => seat.set(seat.n === stuck ? { n: 0 } : { note: 'gone' }).save(),
    });
    await Seat.collection.insertMany(seats(3));
    const gone = () => Seat.countDocuments({ note: 'gone' });
    const refused = { ...(await send('DELETE', '?row=A')).body, gone: await gone() };
    stuck = -1;
    const done = { ...(await send('DELETE', '?row=A')).body, gone: await gone() };
    expect({ refused, done }).toMatchObject({
      refused: { status: 409, code: 'conflict', gone: 0 },
      done: { count: 3, gone: 3 },
    });
  });

  test("commits with the schema's write concern", async () => {
    const { send } = await scene(undefined, { schemaOptions: { writeConcern: { w: 2 } } });
    const sent = await commands(async () => {
      await send('POST', '', seats(2));
      await send('PATCH', '?row=A', { row: 'B' });
      await send('DELETE', '?row=B');
    });
    const commits = sent.filter((command) => command.commitTransaction);
    expect(commits.map(({ writeConcern }) => writeConcern?.w)).toEqual([2, 2, 2]);
  });

  test.each([
    ['capped', { capped: { size: 65_536 } }],
    ['time series', { timeseries: { timeField: 'at' } }],
  ])('does without one on a %s collection', async (_, schemaOptions) => {
    const Reading = await define({ at: Date, n: Number }, schemaOptions);
    const readings = [1, 2].map((n) => ({ at: '2024-01-01', n }));
    const { status, body } = await resource(Reading, { writable: ['at', 'n'] })(
      'POST',
      '',
      readings,
    );
    expect({ status, body, count: await Reading.countDocuments() }).toMatchObject({
      status: 201,
      body: [{ n: 1 }, { n: 2 }],
      count: 2,
    });
  });
}
