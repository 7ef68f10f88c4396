import mongoose from 'mongoose';
import { withLogging } from '../../support/apps';
import { objectId, useDatabase } from '../../support/database';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);

describe('the scope', () => {
  const options = { scope: { shop: 'a' } };

  test('is checked after the save hooks, with logging on', async () => {
    const schema = new Schema({ shop: String, n: Number }).pre('save', function () {
      this.shop = this.n > 5 ? 'b' : 'a';
    });
    const { send, Model } = await scene(schema, { shop: 'a' }, { ...options, writable: ['n'] });
    const { result } = await withLogging(async () => [
      await send('POST', '', { n: 1 }),
      await send('POST', '', { n: 9 }),
      await send('PATCH', ONE, { n: 9 }),
    ]);
    expect({
      statuses: result.map(({ status }) => status),
      inOtherShop: await Model.countDocuments({ shop: 'b' }),
    }).toEqual({ statuses: [201, 403, 403], inOtherShop: 0 });
  });

  test.each([
    ['PATCH', {}],
    ['DELETE', {}],
    ['DELETE', { remove: (doc) => doc.set('n', 7).save() }],
    ['DELETE', { remove: (doc) => doc.updateOne({ n: 7 }) }],
  ])('holds when the record leaves it during a %s', async (method, more) => {
    const schema = new Schema({ shop: String, n: Number });
    const leave = () => Model.collection.updateMany({}, { $set: { shop: 'b' } });
    schema.pre(
      ['save', 'deleteOne', 'updateOne'],
      { document: true, query: false },
      async () => void (await leave()),
    );
    const { send, read, Model } = await scene(schema, { shop: 'a', n: 1 }, { ...options, ...more });
    expect({
      status: (await send(method, ONE, { n: 2 })).status,
      stored: (await read()).n,
    }).toEqual({ status: 404, stored: 1 });
  });

  test('follows a collation', async () => {
    const { send } = await scene(
      { shop: String, n: Number },
      { shop: 'A' },
      { ...options, collation: { locale: 'en', strength: 2 } },
    );
    expect({
      patch: (await send('PATCH', ONE, { n: 1 })).status,
      delete: (await send('DELETE', ONE)).status,
      getAfter: (await send('GET', ONE)).status,
    }).toEqual({ patch: 200, delete: 200, getAfter: 404 });
  });

  test('holds for references, in arrays too, but only for new ones', async () => {
    const Team = db.define({ open: Boolean }, { scope: { open: true } });
    await db.seed(Team, {
      open: { _id: objectId(1), open: true },
      shut: { _id: objectId(2), open: false },
    });
    const ref = { type: 'ObjectId', ref: Team.modelName };
    const { send } = await scene(
      { team: ref, jobs: [{ team: ref }], n: Number },
      { team: objectId(2) },
    );
    expect(
      faultsOf(await send('PATCH', ONE, { jobs: [{ team: objectId(1) }, { team: objectId(2) }] })),
    ).toBe('422 invalid_value: jobs.team');
    expect(
      (
        await send('PUT', ONE, {
          team: objectId(2),
          jobs: [{ team: { _id: objectId(1), open: false } }],
        })
      ).status,
    ).toBe(200);
  });
});
