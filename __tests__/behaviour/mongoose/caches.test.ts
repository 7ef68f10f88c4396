import mongoose from 'mongoose';
import { cacheFinds } from '../../support/apps';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { asJson, labelsOf } from '../../support/pages';

const db = useDatabase();
const [red, blue] = [1, 2].map(objectId);
const Team = db.model(
  { budget: Number },
  { red: { _id: red, budget: 5 }, blue: { _id: blue, budget: 6 } },
);
const Player = db.model(
  {
    name: String,
    pay: Number,
    big: BigInt,
    data: {},
    rooms: { type: Map, of: { size: Number, door: String } },
    team: { type: 'ObjectId', ref: Team.modelName },
  },
  { a: { name: 'Ann', pay: 1, team: red }, b: { name: 'Bo', pay: 2, team: blue } },
  { populate: ['team'], sort: 'label' },
);
const cache = cacheFinds([Player, Team]);

beforeEach(() => {
  cache.entries.clear();
  cache.hits = 0;
});

const labels = async (query) => labelsOf({ data: await query });

describe("a Query's filter and projection", () => {
  const textOf = (query) => JSON.stringify([query.getFilter(), query.projection()]);
  const shown = ([query, options]) => textOf(Player.apiQuery(query, options));
  const scoped = (scope) => ['', { scope }];

  test.each([
    ['text', ['name=a'], ['name=b']],
    ['lists of text', ['name=a,b'], ['name=a,c']],
    ['negated text', ['name={ne}a'], ['name={ne}b']],
    ['branches', ['or[0][name]=a&or[1][pay]=1'], ['or[0][name]=b&or[1][pay]=1']],
    ['large integers', ['big=9007199254740993'], ['big=9007199254740992']],
    ['conditions through a reference', ['team.budget=5'], ['team.budget=6']],
    ['patterns in a scope', scoped({ name: /a/ }), scoped({ name: /b/ })],
    ['flags in a scope', scoped({ name: /a/ }), scoped({ name: /a/i })],
    ['an id and its text', scoped({ data: red }), scoped({ data: String(red) })],
    ['a date and its text', scoped({ data: new Date(0) }), scoped({ data: new Date(0).toJSON() })],
    ['infinities', scoped({ pay: { $lt: Infinity } }), scoped({ pay: { $lt: -Infinity } })],
    ['fields', ['fields=name'], ['fields=pay']],
    ['hidden paths', [''], ['', { hidden: ['pay'] }]],
    ['hidden paths under any key', [''], ['', { hidden: ['rooms.$*.door'] }]],
    [
      'hidden paths inside a selected one',
      ['fields=data'],
      ['fields=data', { hidden: ['data.pin'] }],
    ],
    [
      'hidden paths of a populate',
      ['populate=team'],
      ['populate=team', { hidden: ['team.budget'] }],
    ],
    [
      'fields of a populate',
      ['populate=team&fields=team.label'],
      ['populate=team&fields=team.budget'],
    ],
    ['populates', [''], ['populate=team']],
  ])('tell apart %s', (_, one, other) => {
    expect(shown(one)).not.toBe(shown(other));
    expect(shown(one)).toBe(shown(one));
  });

  test('are there as soon as it is built', () => {
    expect(Player.apiQuery('', { hidden: ['pay'] }).projection()).toEqual({ pay: 0 });
  });

  test('are the same in a clone', () => {
    const query = Player.apiQuery('name=a,b&populate=team', { hidden: ['pay'] });
    expect(textOf(query.clone())).toBe(textOf(query));
  });
});

describe('behind a cache', () => {
  test('the same request is served from it', async () => {
    const first = asJson(await Player.apiQuery('name=Ann').lean());
    let second;
    const sent = await db.commands(async () => (second = await Player.apiQuery('name=Ann').lean()));
    expect(sent).toEqual([]);
    expect(asJson(second)).toEqual(first);
  });

  test.each([
    ['first', [[], ['pay'], []]],
    ['second', [['pay'], [], ['pay']]],
  ])('each caller gets its own columns when the admin comes %s', async (_, callers) => {
    for (const hidden of callers) {
      const [{ pay }] = await Player.apiQuery('', { hidden });
      expect(pay).toBe(hidden.length > 0 ? undefined : 1);
    }
    expect(cache.hits).toBe(1);
  });

  test('each caller gets its own rows', async () => {
    expect(await labels(Player.apiQuery('', { scope: { team: red } }))).toEqual(['a']);
    expect(await labels(Player.apiQuery('', { scope: { team: blue } }))).toEqual(['b']);
  });

  test('each caller gets its own populated columns', async () => {
    const teamFor = async (hidden) =>
      (await Player.apiQuery('populate=team', { hidden, lean: true }))[0].team;
    for (const hidden of [[], ['team.budget'], [], ['team.budget']]) {
      const { label, budget } = await teamFor(hidden);
      expect({ label, budget }).toEqual({
        label: 'red',
        budget: hidden.length > 0 ? undefined : 5,
      });
    }
  });

  test('a page keeps its total and cursor when asked for again', async () => {
    const first = asJson(await Player.apiPage('per_page=1'));
    expect(first).toMatchObject({ total: 2, next: expect.any(String) });
    expect(asJson(await Player.apiPage('per_page=1'))).toEqual(first);
  });

  test.each([
    ['apiAggregate', () => Player.apiAggregate('group_by=name')],
    ['a pipeline', () => Player.apiAggregate('', { pipeline: [] })],
    ['apiExplain', async () => (await Player.apiExplain()).filter],
    ['facets', () => Player.apiPage('facets=name', { facets: ['name'] })],
    ['a filter through a reference', () => Player.apiQuery('team.budget=5')],
    ['an export', async () => (await direct(Player, { maxExport: 9 })('?format=csv')).text()],
  ])("%s and the app's own find do not get each other's results", async (_, run) => {
    const alone = asJson(await run());
    for (const stored of cache.entries.values()) {
      expect(mongoose.mongo.BSON.deserialize(stored).rows).not.toEqual([]);
    }
    expect(await labels(Player.find())).toEqual(['a', 'b']);
    expect(await labels(Team.find())).toEqual(['red', 'blue']);
    expect(asJson(await run())).toEqual(alone);
  });

  test('an async parameter is never answered with the result of another', async () => {
    const params = { rich: async (text) => ({ pay: text === 'yes' ? 2 : 1 }) };
    expect(await labels(Player.apiQuery('rich=yes', { params }))).toEqual(['b']);
    expect(await labels(Player.apiQuery('rich=no', { params }))).toEqual(['a']);
  });
});

describe("a partner that counts the call's own collection", () => {
  const schema = new mongoose.Schema({});
  const pets = { ref: () => Pet.modelName, localField: '_id', foreignField: 'owner' };
  schema.virtual('petCount', { ...pets, count: true });
  const Owner = db.model(schema, { ann: { _id: red } });
  const Pet = db.model(
    { tenant: String, owner: { type: 'ObjectId', ref: Owner.modelName } },
    { a: { tenant: 'A', owner: red }, b: { tenant: 'B', owner: red } },
    { populate: ['owner.petCount'], lean: true },
  );
  const owners = cacheFinds([Owner]);
  const countUnder = async (options) =>
    (await Pet.apiQuery('populate=owner.petCount', options))[0].owner.petCount;

  test('is cached for each scope', async () => {
    const scoped = { scope: { tenant: 'A' } };
    expect({
      unscoped: await countUnder({}),
      scoped: await countUnder(scoped),
      scopedAgain: await countUnder(scoped),
    }).toEqual({ unscoped: 2, scoped: 1, scopedAgain: 1 });
    expect(owners.hits).toBe(1);
  });
});
