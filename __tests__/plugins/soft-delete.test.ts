import mongoose from 'mongoose';
import softDelete from 'mongoose-delete';
import { useDatabase } from '../support/database';
import { asJson } from '../support/pages';
import { labels } from '../support/requests';
import { keepsTheRules, members, PATHS, RULES } from './rules';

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
