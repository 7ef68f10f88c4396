import mongoose from 'mongoose';
import leanDefaults from 'mongoose-lean-defaults';
import leanVirtuals from 'mongoose-lean-virtuals';
import { useDatabase } from '../support/database';
import { labelsOf, walk } from '../support/pages';
import { keepsTheRules, members, PATHS, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();

/** A model whose every find is lean, with these settings. */
function leanModel(schema, settings) {
  schema.pre(/^find/, function () {
    this.lean(settings);
  });
  const Model = db.define(schema, RULES);
  beforeAll(() => Model.collection.insertMany(members()));
  return Model;
}

describe('mongoose-lean-virtuals', () => {
  const schema = new mongoose.Schema(PATHS).plugin(leanVirtuals);
  schema.virtual('badge').get(function () {
    return `${this.label}/${this.pin ?? 'none'}`;
  });
  const Member = leanModel(schema, { virtuals: true });

  keepsTheRules(() => Member);
  keepsWritesExact(() => Member);

  test('virtuals are filled, without the hidden values', async () => {
    expect(await Member.apiQuery('label=a')).toMatchObject([{ badge: 'a/none' }]);
    expect((await Member.apiPage('label=a')).data).toMatchObject([{ badge: 'a/none' }]);
  });
});

describe('mongoose-lean-defaults', () => {
  const schema = new mongoose.Schema({
    ...PATHS,
    rank: { type: Number, default: 0 },
    pin: { type: String, default: 'HIDDEN' },
    level: { type: String, default: 'novice' },
  }).plugin(leanDefaults);
  const Member = leanModel(schema, { defaults: true });

  keepsTheRules(() => Member);
  const { succeeds, stored } = keepsWritesExact(() => Member);

  test('a default that was only shown is not stored', async () => {
    const { insertedId: _id } = await Member.collection.insertOne({ label: 'old', rank: 100 });
    const { body } = await succeeds(200, 'GET', `/${_id}`);
    expect(body.level).toBe('novice');
    await succeeds(200, 'PUT', `/${_id}`, { ...body, rank: 101 });
    expect(await stored()).toEqual({ old: { _id, label: 'old', rank: 101 } });
  });

  test('visible defaults are filled', async () => {
    expect(await Member.apiQuery('label=a')).toMatchObject([{ level: 'novice' }]);
  });

  test.each(['label', '-rank'])('a sort key outside fields=%s gets no default', async (fields) => {
    const params = { sort_by: 'rank', per_page: '2', fields };
    const pages = await walk(Member, params);
    expect(pages.flatMap(labelsOf)).toEqual(['b', 'd', 'a', 'c', 'e']);
    for (const row of [...pages.flatMap(({ data }) => data), ...(await Member.apiQuery(params))]) {
      expect(row).not.toHaveProperty('rank');
    }
  });

  test('a cursor holds what is stored, not the default', async () => {
    const pages = await walk(Member, { sort_by: 'level', per_page: '2' });
    expect(pages.flatMap(labelsOf)).toEqual(['a', 'b', 'c', 'd', 'e']);
  });
});
