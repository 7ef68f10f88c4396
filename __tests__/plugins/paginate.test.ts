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

test.each([
  ['no options', {}],
  ['lean', { lean: true }],
  ['a selection of the hidden path', { select: 'label pin' }],
  ['a projection of the hidden path', { projection: { label: 1, pin: 1 }, lean: true }],
  ['no paging', { pagination: false }],
  ['the projection', { select: Member.apiQuery('').projection() }],
])('paginate() chained on apiQuery keeps the rules, given %s', async (_, options) => {
  const page = await Member.apiQuery('rank=1').paginate({ ...options, sort: '_id' });
  expect({ labels: await labelsInOrder(page.docs), total: page.totalDocs }).toEqual({
    labels: 'b d',
    total: 2,
  });
  expect(JSON.stringify(page)).not.toContain('HIDDEN');
});

test("paginate() takes the request's fields and the call's hidden paths, and its own page", async () => {
  const query = Member.apiQuery('fields=-banned,-_id,-__v', { hidden: ['rank'] });
  const page = await query.paginate({ sort: 'label', page: 2, limit: 2 });
  expect(JSON.parse(JSON.stringify(page.docs))).toEqual([{ label: 'c' }, { label: 'd' }]);
  expect(page).toMatchObject({ totalDocs: 5, totalPages: 3 });
});
