import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { labelsOf, walk } from '../../support/pages';

const db = useDatabase();
const { Schema } = mongoose;
const bytesOf = (pages) =>
  pages
    .flatMap(({ next, previous }) => [next, previous])
    .map((cursor) => Buffer.from(cursor ?? '', 'base64url').toString('latin1'))
    .join();

describe('old data', () => {
  test.each([false, true])('arrays and objects are met once (index: %s)', async (index) => {
    const Item = db.define({ n: { type: Number, index } });
    await Item.createIndexes();
    const stored = [1, [2, 8], 3, [], 4, 4, { a: 1 }, 5, [0, 6], null, 7, '9', 9, [], 4];
    await Item.collection.insertMany(stored.map((n, at) => ({ n, label: `d${at}` })));
    for (const way of [1, -1]) {
      const data = await Item.collection.find({}, { sort: { n: way, _id: way } }).toArray();
      for (const per_page of [1, 2, 3]) {
        const params = { sort_by: `n,${way}`, per_page };
        const pages = await walk(Item, params, { lean: true });
        expect(pages.flatMap(labelsOf)).toEqual(labelsOf({ data }));
        const numbered = pages.map(({ page }) => Item.apiPage({ ...params, page }, { lean: true }));
        expect((await Promise.all(numbered)).flatMap(labelsOf)).toEqual(labelsOf({ data }));
      }
    }
  });

  test('64-bit integers that are read as bigint', async () => {
    const schema = new Schema({ n: { type: BigInt, index: true } });
    schema.pre('find', function () {
      this.setOptions({ useBigInt64: true });
    });
    const Item = db.define(schema);
    await db.seed(Item, { a: { n: 1n }, b: { n: 2n ** 62n }, c: { n: 2n ** 62n + 1n } });
    const pages = await walk(Item, { sort_by: '-n', per_page: 1 }, { lean: true });
    expect(pages.flatMap(labelsOf)).toEqual(['c', 'b', 'a']);
  });
});

test.each([
  ['repeats', {}],
  ['lacks', { _id: 0 }],
])('page numbers meet every row of a view that %s _id', async (collection, id) => {
  const labels = Array.from({ length: 40 }, (_, n) => `r${n}`);
  const source = db.connection.collection(`${collection}_source`);
  await source.insertMany([{ items: labels.slice(0, 21) }, { items: labels.slice(21) }]);
  const pipeline = [{ $unwind: '$items' }, { $project: { label: '$items', ...id } }];
  await db.connection.db.createCollection(collection, { viewOn: source.name, pipeline });
  const Row = db.define(new Schema({}, { collection }));
  const pages = await Promise.all(
    Array.from({ length: 10 }, (_, n) => Row.apiPage({ per_page: 4, page: n + 1 }, { lean: true })),
  );
  expect(pages.flatMap(labelsOf).sort()).toEqual(labels.sort());
  expect(pages.flatMap(({ next, previous }) => [next, previous])).toEqual(Array(20).fill(null));
});

describe('a value that toJSON keeps back', () => {
  const transform = (_, { pin, _id, ...rest }) => ({ ...rest, id: String(_id) });
  const mask = () => '***';
  const SCHEMAS = {
    transform: () => new Schema({ pin: String }, { toJSON: { transform } }),
    getter: () => new Schema({ pin: { type: String, get: mask } }, { toJSON: { getters: true } }),
    'path transform': () => new Schema({ pin: { type: String, transform: mask } }),
    method: () =>
      new Schema({ pin: String }).method('toJSON', function () {
        return { label: this.label };
      }),
    subdocument: () => new Schema({ card: new Schema({ pin: String }, { toJSON: { transform } }) }),
  };
  async function seeded(schema) {
    const User = db.define(schema);
    const fields = (pin, n) => ({ _id: objectId(9 - n), pin, card: { pin } });
    const users = [...'abcde'].map((label, n) => [label, fields(`HIDDEN${n}`, n)]);
    await db.seed(User, Object.fromEntries(users));
    return User;
  }

  test.each(Object.keys(SCHEMAS))('is in no cursor, and the walk goes on: %s', async (name) => {
    const User = await seeded(SCHEMAS[name]());
    const params = { sort_by: name === 'subdocument' ? 'card.pin' : 'pin', per_page: 2 };
    for (const lean of [false, true]) {
      const pages = await walk(User, params, { lean });
      const last = { ...params, cursor: pages[1].next };
      const back = await walk(User, last, { lean }, { way: 'previous' });
      expect(pages.flatMap(labelsOf)).toEqual([...'abcde']);
      expect(back.reverse().map(labelsOf)).toEqual(pages.map(labelsOf));
      expect(bytesOf([...pages, ...back])).not.toContain('HIDDEN');
    }
  });

  test('is in no cursor under the global setting', async () => {
    const User = await seeded(new Schema({ pin: String }));
    mongoose.set('toJSON', { transform });
    try {
      const Late = await seeded(new Schema({ pin: String }));
      expect(bytesOf(await walk(Late, { sort_by: 'pin', per_page: 2 }))).not.toContain('HIDDEN');
      expect((await walk(User, { sort_by: 'pin', per_page: 2 })).length).toBe(3);
    } finally {
      mongoose.set('toJSON', {});
    }
  });

  test.each(['a', 'b'])('the walk misses nothing when %s is deleted', async (label) => {
    const User = await seeded(SCHEMAS.transform());
    const between = () => User.deleteOne({ label });
    const pages = await walk(User, { sort_by: 'pin', per_page: 2 }, {}, { between });
    expect(pages.flatMap(labelsOf)).toEqual([...'abcde']);
  });
});
