import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';

const db = useDatabase();
const refTo = (Model) => ({ type: mongoose.Schema.Types.ObjectId, ref: Model.modelName });

async function deleteWith(params, query) {
  const Model = db.define({ owner: String, age: Number });
  await db.seed(Model, { a: { owner: 'me', age: 1 }, b: { owner: 'you', age: 1 } });
  const { status, body } = await resource(Model, { params, writable: [] })('DELETE', query);
  return { status, code: body.code, left: await Model.countDocuments() };
}

const REFUSED = { status: 400, code: 'missing_parameter', left: 2 };
const age = { path: 'age', default: 1 };

describe("a bulk filter needs a condition of the client's own", () => {
  test.each([
    [undefined],
    [{}],
    [{ $and: [{}] }],
    [{ $or: [{ owner: 'me' }, {}] }],
    [{ owner: { $nin: [] } }],
    [{ $nor: [{ owner: { $in: [] } }] }],
    [{ $comment: 'all' }],
  ])('which %j from a function is not', async (filter) => {
    expect(await deleteWith({ mine: () => filter }, '?mine=no')).toEqual(REFUSED);
    expect(await deleteWith({ mine: () => Promise.resolve(filter) }, '?mine=no')).toEqual(REFUSED);
  });

  test('which a default is not', async () => {
    expect(await deleteWith({ age, mine: () => undefined }, '?mine=no')).toEqual(REFUSED);
    expect(await deleteWith({ age }, '?age=1')).toEqual({ status: 200, left: 0 });
  });

  test('which an async function may give', async () => {
    const mine = () => Promise.resolve({ owner: 'me' });
    expect(await deleteWith({ age, mine }, '?mine=yes')).toEqual({ status: 200, left: 1 });
  });
});

test.each([['starts'], [{ label: 'contains' }]])(
  'a bulk filter is exact through references whose match is %j',
  async (match) => {
    const Guild = db.define({}, { match });
    const Keeper = db.define({ guild: refTo(Guild) }, { match });
    const Monster = db.define({ keeper: refTo(Keeper) }, { populate: ['keeper.guild'] });
    const each = (fields) =>
      Object.fromEntries(['Al', 'Alice', 'al'].map((name, n) => [name, fields(objectId(n))]));
    await db.seed(
      Guild,
      each((_id) => ({ _id })),
    );
    await db.seed(
      Keeper,
      each((_id) => ({ _id, guild: _id })),
    );
    const send = resource(Monster, { writable: [] });
    for (const path of ['keeper.label', 'keeper.guild.label']) {
      await Monster.deleteMany({});
      await db.seed(
        Monster,
        each((keeper) => ({ keeper })),
      );
      expect((await send('GET', `?${path}=Al`)).body.total).toBe(3);
      expect((await send('DELETE', `?${path}=Al`)).body).toEqual({ count: 1 });
    }
  },
);
