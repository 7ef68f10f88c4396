import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import autopopulate from 'mongoose-autopopulate';
import { objectId, useDatabase } from '../support/database';
import { asJson } from '../support/pages';
import { keepsTheRules, members, PATHS, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();
const [ann, bo, banned] = [1, 2, 3].map(objectId);
const withAutopopulate = (paths) => new mongoose.Schema(paths).plugin(autopopulate);
const coachRef = () => ({ type: 'ObjectId', ref: 'Coach', autopopulate: { maxDepth: 2 } });

const coach = withAutopopulate({ ...PATHS, mentor: coachRef() }).plugin(apiQuery, RULES);
const Coach = db.connection.model('Coach', coach);
beforeAll(() =>
  db.seed(Coach, {
    ann: { _id: ann, rank: 7, pin: 'HIDDEN', mentor: bo },
    bo: { _id: bo, rank: 8, pin: 'HIDDEN', mentor: banned },
    banned: { _id: banned, banned: true },
  }),
);
const Member = db.define(
  withAutopopulate({ ...PATHS, coach: coachRef(), rival: coachRef(), helpers: [coachRef()] }),
  RULES,
);
beforeAll(() => Member.insertMany(members({ coach: ann, rival: banned, helpers: [banned, bo] })));

keepsTheRules(() => Member);
const { succeeds, seed, stored } = keepsWritesExact(() => Member, {
  options: { writable: ['label', 'rank', 'banned', 'coach', 'rival', 'helpers'] },
});

test('populated documents are under their own scope, at every depth', async () => {
  const { data } = asJson(await Member.apiPage('label=a'));
  expect(data).toMatchObject([
    {
      coach: { label: 'ann', mentor: { label: 'bo' } },
      rival: null,
      helpers: [{ label: 'bo', mentor: null }],
    },
  ]);
});

test("the caller's hidden paths reach through the reference", async () => {
  const [{ coach }] = asJson(await Member.apiQuery('', { hidden: ['coach.rank'] }));
  expect(coach.label).toBe('ann');
  expect(coach).not.toHaveProperty('rank');
});

test('a reference that `fields` leaves out stays out', async () => {
  expect(asJson(await Member.apiQuery('label=a&fields=label,-_id'))).toEqual([{ label: 'a' }]);
});

test("the app's own find is as before", async () => {
  const member = await Member.findOne();
  expect(member).toMatchObject({ coach: { pin: 'HIDDEN' }, rival: { label: 'banned' } });
});

describe('references that are shown populated, as null or not at all', () => {
  let one, url;
  beforeEach(async () => {
    ({ one } = await seed({ coach: ann, rival: banned, helpers: [banned, bo] }));
    url = `/${one._id}`;
  });

  test('stay as they are stored when a GET is sent back', async () => {
    const { body } = await succeeds(200, 'GET', url);
    expect(body).toMatchObject({ rival: null, helpers: [{ label: 'bo' }] });
    await succeeds(200, 'PUT', url, { ...body, rank: 110 });
    expect((await stored()).one).toEqual({ ...one, rank: 110 });
  });

  test('are counted as shown by a JSON Patch', async () => {
    await succeeds(200, 'PATCH', url, [{ op: 'remove', path: '/helpers/0' }]);
    expect((await stored()).one).toEqual({ ...one, helpers: [banned] });
  });

  test('can be replaced by an id', async () => {
    expect((await succeeds(200, 'PATCH', url, { coach: bo })).body.coach.label).toBe('bo');
    expect((await stored()).one).toEqual({ ...one, coach: bo });
  });
});
