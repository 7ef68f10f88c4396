import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { asJson } from '../../support/pages';

const db = useDatabase();
const Team = db.model({ code: String }, { red: { _id: objectId(1), code: 'HIDDEN' } });
const schema = new mongoose.Schema({
  rank: Number,
  tenant: String,
  pin: String,
  team: { type: 'ObjectId', ref: Team.modelName },
});
Object.assign(schema.query, {
  top() {
    return this.where('rank').lte(1);
  },
  topFirst() {
    return this.top().sort('label').limit(1);
  },
  again() {
    return this.model.find(this.getFilter()).sort('label');
  },
  async later() {
    await this.clone().countDocuments();
    return await this.model.findOne({}, '+pin').sort('-label').lean();
  },
  viaStatic() {
    return this.find().model.everyone();
  },
  pins() {
    return this.model.distinct('pin');
  },
  piped() {
    return this.model.aggregate([{ $match: {} }]);
  },
  async native() {
    return await this.model.collection.findOne({});
  },
  address() {
    return `${this.model.modelName} in ${this.model.collection.name}`;
  },
});
schema.static('everyone', function () {
  return mongoose.Model.find.call(this).sort('label').exec();
});
const more = { pin: 'HIDDEN', team: objectId(1) };
const Player = db.model(
  schema,
  {
    a: { rank: 1, tenant: 'x', ...more },
    b: { rank: 2, tenant: 'x', ...more },
    out: { rank: 1, tenant: 'y', ...more },
  },
  { populate: ['team'] },
);
const list = (params = '') =>
  Player.apiQuery(params, { hidden: ['pin', 'team.code'], scope: { tenant: 'x' } });

async function seen(result) {
  const documents = [asJson(await result)].flat();
  return {
    labels: documents.map(({ label }) => label).join(' '),
    leaks: JSON.stringify(documents).includes('HIDDEN'),
  };
}

test('a helper that chains gives the Query itself', async () => {
  const query = list();
  expect(query.topFirst()).toBe(query);
  expect(await seen(query)).toEqual({ labels: 'a', leaks: false });
});

test.each([
  ['from the filter', () => list().again(), 'a b'],
  ['on a clone', () => list('rank=2').clone().again(), 'b'],
  ['with no filter, after an await', () => list().later(), 'b'],
  ['in a static', () => list().viaStatic(), 'a b'],
  ["on another helper's query", () => list().again().top().again(), 'a'],
])('a query that a helper builds %s keeps the rules', async (_, run, labels) => {
  expect(await seen(run())).toEqual({ labels, leaks: false });
});

test("a helper's query has the request's fields and populates", async () => {
  expect(asJson(await list('rank=1&populate=team&fields=team').again())).toEqual([
    { _id: expect.any(String), team: { _id: String(objectId(1)), label: 'red', __v: 0 } },
  ]);
});

test("a helper's distinct lists no hidden value", async () => {
  expect(await list().pins()).toEqual([]);
});

test.each(['piped', 'native'])(
  'the helper %s throws, since no rule can follow it',
  async (name) => {
    await expect(list()[name]()).rejects.toThrow(
      `the query helper "${name}" uses an aggregation or the collection itself`,
    );
  },
);

test('a helper can read the names of its model and collection', () => {
  expect(list().address()).toBe(`${Player.modelName} in ${Player.collection.name}`);
});

test('a helper on a plain Query is left alone', async () => {
  expect(await seen(Player.find().again())).toEqual({ labels: 'a b out', leaks: true });
});

test('each query of toConstructor() keeps the rules', async () => {
  const Listed = list('sort_by=label').toConstructor();
  class Own extends Listed {}
  const unfiltered = new Listed();
  unfiltered.setQuery({});
  expect({
    called: await seen(Listed().lean()),
    narrowed: await seen(new Listed({ rank: 1 }).select('+pin')),
    unfiltered: await seen(unfiltered),
    subclass: await seen(new Own()),
  }).toEqual({
    called: { labels: 'a b', leaks: false },
    narrowed: { labels: 'a', leaks: false },
    unfiltered: { labels: 'a b', leaks: false },
    subclass: { labels: 'a b', leaks: false },
  });
});
