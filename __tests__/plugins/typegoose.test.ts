import { getModelForClass, plugin, prop } from '@typegoose/typegoose';
import apiQuery from 'mongoose-api-query';
import { useDatabase } from '../support/database';
import { asJson } from '../support/pages';
import { labels } from '../support/requests';
import { keepsTheRules, members, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();

@plugin(apiQuery, { ...RULES, populate: ['coach'] })
class Member {
  @prop({ type: String }) label;
  @prop({ type: Number }) rank;
  @prop({ type: String }) pin;
  @prop({ type: Boolean }) banned;
  @prop({ ref: () => Member }) coach;
}
const Model = getModelForClass(Member, { existingConnection: db.connection });

beforeAll(async () => {
  const [a, , out] = await Model.insertMany(members());
  await Model.updateOne({ label: 'b' }, { coach: a._id });
  await Model.updateOne({ label: 'd' }, { coach: out._id });
});

keepsTheRules(() => Model);
keepsWritesExact(() => Model);

test('a reference to a class is populated and filtered under the rules', async () => {
  const found = asJson(await Model.apiQuery('rank=1&populate=coach&sort_by=label'));
  expect(found).toMatchObject([{ coach: { label: 'a' } }, { coach: null }]);
  expect(JSON.stringify(found)).not.toContain('HIDDEN');
  expect(await labels(Model.apiQuery('coach.rank={gte}1'))).toBe('b');
});
