import mongoose from 'mongoose';
import { BOUNDS } from '../../../src/execute/bounds';
import { objectId, useDatabase } from '../../support/database';

const { Schema } = mongoose;
const db = useDatabase();
const collation = { locale: 'en', strength: 2 };
const refTo = ({ modelName }, type = 'ObjectId') => ({ type, ref: modelName });
const labels = ({ data }) => data.map(({ label }) => label).join(' ');

afterEach(() => jest.restoreAllMocks());

describe('where the two models have different collations', () => {
  test("a sort and a filter keep to the referenced model's own scope", async () => {
    const User = db.define({ name: String, realm: String }, { scope: { realm: 'abc' } });
    const Post = db.define(new Schema({ by: refTo(User) }, { collation }), { populate: ['by'] });
    await db.seed(User, {
      in: { _id: objectId(1), name: 'Al', realm: 'abc' },
      out: { _id: objectId(2), name: 'Zed', realm: 'ABC' },
    });
    await db.seed(Post, { a: { by: objectId(1) }, z: { by: objectId(2) } });
    expect(labels(await Post.apiPage('sort_by=-by.name'))).toBe('a z');
    expect(labels(await Post.apiPage('by.name={exists}true'))).toBe('a');
  });

  test('a filter finds the same rows however many documents it matches', async () => {
    const User = db.define(new Schema({ country: String }, { collation }));
    const Post = db.define({ by: refTo(User) }, { populate: ['by'] });
    await User.insertMany([1, 2, 3].map((n) => ({ _id: objectId(n), country: 'US' })));
    await db.seed(Post, { a: { by: objectId(1) }, none: {} });
    jest.replaceProperty(BOUNDS, 'probedIds', 2);
    expect(labels(await Post.apiPage('by.country={exact}us'))).toBe('a');
  });
});

test.each([{ at: -1 }, '-at', { at: 'desc' }])(
  'a sort through a justOne virtual follows its sort of %j',
  async (sort) => {
    const Post = db.define({ by: 'ObjectId', at: Number });
    const schema = new Schema({});
    const link = { ref: Post.modelName, localField: '_id', foreignField: 'by' };
    schema.virtual('latest', { ...link, justOne: true, options: { sort } });
    const User = db.define(schema, { populate: ['latest'] });
    await db.seed(User, { five: { _id: objectId(1) }, nine: { _id: objectId(2) } });
    await Post.insertMany(
      [
        [1, 5],
        [2, 1],
        [2, 9],
      ].map(([by, at]) => ({ by: objectId(by), at })),
    );
    expect(labels(await User.apiPage('sort_by=-latest.at'))).toBe('nine five');
  },
);

test('a sort goes through a Mixed reference, with its id stored either way', async () => {
  const User = db.define({ name: String });
  const Post = db.define({ by: refTo(User, 'Mixed') }, { populate: ['by'] });
  await db.seed(User, {
    z: { _id: objectId(1), name: 'Zed' },
    a: { _id: objectId(2), name: 'Al' },
  });
  await db.seed(Post, { none: {}, z: { by: objectId(1) }, a: { by: String(objectId(2)) } });
  expect(labels(await Post.apiPage('sort_by=by.name'))).toBe('a z none');
});
