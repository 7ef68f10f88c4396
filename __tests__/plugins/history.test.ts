import mongoose from 'mongoose';
import { patchHistoryPlugin } from 'ts-patch-mongoose';
import { major, useDatabase } from '../support/database';
import { keepsTheRules, members, PATHS, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();
const schema = new mongoose.Schema(PATHS).plugin(patchHistoryPlugin, { omit: ['__v'] });
const Member = db.define(schema, RULES);
// The plugin keeps its history on the default connection.
beforeAll(async () => {
  await mongoose.connect(process.env.TEST_MONGODB_URI, { dbName: db.connection.name });
  await Member.insertMany(members());
});
afterAll(() => mongoose.connection.close());

keepsTheRules(() => Member);
const { send, succeeds, seed } = keepsWritesExact(() => Member);

/** What the plugin has noted of a record since its creation: a patch, or the name of another operation. */
async function historyOf({ _id }) {
  const entries = await db.connection
    .collection('history')
    .find({ collectionId: new mongoose.Types.ObjectId(_id) }, { sort: { _id: 1 } })
    .toArray();
  return entries.map(({ op, patch }) =>
    op === 'update' ? patch.filter((step) => step.op !== 'test') : op,
  );
}
const DELETED = major < 8 ? 'delete' : 'deleteOne';
const rankOf = (value) => [{ op: 'replace', path: '/rank', value }];

test('each write is noted once, with only what it changed', async () => {
  const { one, two } = await seed();
  const url = `/${one._id}`;
  await succeeds(200, 'PATCH', url, { rank: 110 });
  await succeeds(200, 'PUT', url, (await succeeds(200, 'GET', url)).body);
  await succeeds(200, 'PATCH', '/?rank={gte}100', { rank: 111 });
  await succeeds(200, 'DELETE', url);
  await succeeds(200, 'DELETE', '/?rank=111');
  expect({ one: await historyOf(one), two: await historyOf(two) }).toEqual({
    one: ['create', rankOf(110), rankOf(111), DELETED],
    two: ['create', rankOf(111), DELETED],
  });
});

test('each record of a bulk POST is noted', async () => {
  const { body } = await succeeds(201, 'POST', '/', [{ rank: 100 }, { rank: 101 }]);
  expect(await Promise.all(body.map(historyOf))).toEqual([['create'], ['create']]);
});

test('an import notes each row that it changes, and its dry run none', async () => {
  const { one, two } = await seed();
  const file = 'label,rank\none,110\ntwo,102\n';
  for (const params of ['match=label&dry_run=true', 'match=label'])
    await Member.apiImport(file, params, { writable: ['label', 'rank'] });
  expect({ one: await historyOf(one), two: await historyOf(two) }).toEqual({
    one: ['create', rankOf(110)],
    two: ['create'],
  });
});

test('updates at the same time are noted once each', async () => {
  const { one } = await seed();
  const inc = () => succeeds(200, 'PATCH', `/${one._id}`, [{ op: 'inc', path: '/rank', value: 1 }]);
  await Promise.all([inc(), inc(), inc()]);
  expect(await historyOf(one)).toEqual(['create', rankOf(102), rankOf(103), rankOf(104)]);
});

test('a refused write is not noted', async () => {
  const { one } = await seed();
  const codeOf = async (body) => (await send('PATCH', `/${one._id}`, body)).body.code;
  expect({
    scope: await codeOf({ banned: true }),
    value: await codeOf({ rank: 'high' }),
    history: await historyOf(one),
  }).toEqual({ scope: 'out_of_scope', value: 'invalid_value', history: ['create'] });
});
