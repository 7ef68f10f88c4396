import mongoose from 'mongoose';
import softDelete from 'mongoose-delete';
import { useDatabase } from '../support/database';
import { asJson } from '../support/pages';
import { labels } from '../support/requests';
import { keepsTheRules, members, PATHS, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();
const schema = new mongoose.Schema(PATHS).plugin(softDelete, { overrideMethods: 'all' });
const Member = db.define(schema, RULES);
const Card = db.define(
  { owner: { type: 'ObjectId', ref: Member.modelName } },
  { populate: ['owner'] },
);

beforeAll(async () => {
  const [a] = await Member.insertMany(members());
  const gone = await Member.create({ label: 'gone', rank: 1 });
  await Member.delete({ _id: gone._id });
  await Card.insertMany([
    { label: 'kept', owner: a._id },
    { label: 'orphan', owner: gone._id },
  ]);
});

keepsTheRules(() => Member);
const { send, succeeds, seed, stored } = keepsWritesExact(() => Member);

test('a client cannot ask for deleted documents', async () => {
  expect(await labels(Member.findDeleted())).toBe('gone');
  expect(await labels(Member.apiQuery('deleted=true'))).toBe('');
  expect(await Member.apiPage('deleted=true')).toMatchObject({ data: [], total: 0 });
});

test('a reference does not reach a deleted document', async () => {
  const cards = asJson(await Card.apiQuery('populate=owner&sort_by=label'));
  expect(cards).toMatchObject([{ owner: { label: 'a' } }, { owner: null }]);
  expect(await labels(Card.apiQuery('owner.rank={gte}1'))).toBe('kept');
});

test('an import does not match a deleted document', async () => {
  const { one } = await seed();
  await Member.delete({ _id: one._id });
  const options = { writable: ['label', 'rank'] };
  const counts = await Member.apiImport('label,rank\none,111\n', 'match=label', options);
  expect(counts).toMatchObject({ created: 1, updated: 0 });
  expect(await Member.collection.findOne({ _id: one._id })).toMatchObject({ rank: 101 });
});

test('with `remove`, a DELETE marks the records, and no write reaches them again', async () => {
  const before = await seed();
  const options = { remove: (member) => member.delete() };
  const url = `/${before.one._id}`;
  await succeeds(200, 'DELETE', url, undefined, options);
  const bulk = await succeeds(200, 'DELETE', '/?rank={gte}100', undefined, options);
  expect({
    count: bulk.body.count,
    update: (await send('PATCH', url, { rank: 110 })).body.code,
    stored: await stored(),
  }).toEqual({
    count: 1,
    update: 'not_found',
    stored: {
      one: { ...before.one, deleted: true },
      two: { ...before.two, deleted: true },
      barred: before.barred,
    },
  });
});
