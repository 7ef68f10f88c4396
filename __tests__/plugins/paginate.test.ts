import mongoose from 'mongoose';
import paginate from 'mongoose-paginate-v2';
import { useDatabase } from '../support/database';
import { labelsInOrder } from '../support/requests';
import { keepsTheRules, members, PATHS, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();
const Member = db.define(new mongoose.Schema(PATHS).plugin(paginate), RULES);
beforeAll(() => Member.insertMany(members()));

keepsTheRules(() => Member);
keepsWritesExact(() => Member);

test('paginate() takes the filter of apiQueryParams, scope included', async () => {
  const { searchParams } = Member.apiQueryParams('rank={lte}2&label={ne}a');
  const page = await Member.paginate(searchParams, { sort: 'rank _id', limit: 3 });
  expect(await labelsInOrder(page.docs)).toBe('b d c');
  expect(page).toMatchObject({ totalDocs: 4, totalPages: 2 });
});

test("paginate() takes a Query's filter and projection, which leaves out hidden paths", async () => {
  const query = Member.apiQuery('rank=1');
  const page = await Member.paginate(query.getFilter(), {
    select: query.projection(),
    sort: '_id',
  });
  expect(await labelsInOrder(page.docs)).toBe('b d');
  expect(JSON.stringify(page)).not.toContain('HIDDEN');
});

test('paginate() chained on apiQuery keeps the scope, and needs to be given the projection', async () => {
  const query = Member.apiQuery('rank=1');
  const page = await query.paginate({ select: query.projection(), sort: '_id' });
  expect(await labelsInOrder(page.docs)).toBe('b d');
  expect(JSON.stringify(page)).not.toContain('HIDDEN');
});
