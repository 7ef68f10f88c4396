import mongoose from 'mongoose';
import { PathSet } from '../../../src/ir/path-set';
import { policyFor, withLayer } from '../../../src/policy/policy';
import { objectId, useDatabase } from '../../support/database';

const { Schema } = mongoose;
const db = useDatabase();
const [NORTH, SOUTH] = [objectId(1), objectId(2)];

const Team = db.model(
  { org: Schema.Types.ObjectId, budget: Number },
  { north: { _id: NORTH, org: NORTH, budget: 1 }, south: { _id: SOUTH, org: SOUTH, budget: 2 } },
);
const Person = db.model(
  {
    org: Schema.Types.ObjectId,
    pay: Number,
    phone: String,
    tags: [String],
    mail: { type: String, lowercase: true },
    team: { type: Schema.Types.ObjectId, ref: Team.modelName },
  },
  {
    ann: { org: NORTH, pay: 2, phone: '1', tags: ['7'], mail: 'ann@x', team: NORTH },
    bo: { org: SOUTH, pay: 1, phone: '2', tags: ['8'], mail: 'bo@x', team: SOUTH },
  },
  { populate: ['team'], sort: 'label' },
);

const rows = async (options, query = '') =>
  JSON.parse(JSON.stringify((await Person.apiPage(query, options)).data));
const labels = async (options, query = '') =>
  (await rows(options, query)).map(({ label }) => label);
const shown = async (options) => {
  const [row] = await rows(options);
  return ['pay', 'phone'].filter((path) => path in row);
};

describe('options that the app changes between calls', () => {
  test('an array', async () => {
    const options = { hidden: ['pay'] };
    expect(await shown(options)).toEqual(['phone']);
    options.hidden.push('phone');
    expect(await shown(options)).toEqual([]);
    options.hidden.shift();
    expect(await shown(options)).toEqual(['pay']);
    expect(await shown({ hidden: ['pay'] })).toEqual(['phone']);
  });

  test('a sort, a scope, a limit and a name', async () => {
    const options = {
      sort: 'pay',
      scope: { pay: { $in: [1, 2] } },
      limits: { listItems: 2 },
      names: { per_page: 'take' },
    };
    expect(await labels(options, 'pay=1,2')).toEqual(['bo', 'ann']);
    options.sort = '-pay';
    options.names.per_page = 'first';
    expect(await labels(options, 'first=1')).toEqual(['ann']);
    options.scope.pay.$in.pop();
    expect(await labels(options)).toEqual(['bo']);
    options.limits.listItems = 1;
    await expect(rows(options, 'pay=1,2')).rejects.toThrow('expected at most 1 items in a list');
  });

  test('a mistake is refused each time, also after the same options were right', async () => {
    const options = { hidden: ['pay'], set: { phone: '3' } as object };
    await rows(options);
    options.set = { phoen: '3' };
    for (let call = 0; call < 2; call++)
      await expect(rows(options)).rejects.toThrow(
        '"set" names "phoen", which is not in the schema',
      );
    await expect(rows({ hidden: ['pay'], scope: null })).rejects.toThrow(
      '"scope" must be a filter object',
    );
  });
});

test('roles that alternate each keep their rules, past the number that is remembered', async () => {
  for (let role = 0; role < 150; role++) {
    const [hidden, visible] = role % 2 ? ['pay', 'phone'] : ['phone', 'pay'];
    const { view } = policyFor(Person, { hidden: Array(1 + (role % 70)).fill(hidden) });
    expect({ hidden: view.locate(hidden), visible: view.locate(visible)?.path }).toEqual({
      hidden: undefined,
      visible,
    });
  }
  expect(await shown({ hidden: ['pay'] })).toEqual(['phone']);
  expect(await shown({ hidden: ['phone'] })).toEqual(['pay']);
});

describe('two tenants', () => {
  const optionsOf = (org) => ({
    scope: { org },
    hidden: ['pay'],
    sort: '-label',
    limits: { listItems: 5 },
    set: { org },
    writable: () => [],
  });
  const teamsOf = (org) => ({
    hidden: ['pay'],
    references: { [Team.modelName]: { scope: { org }, hidden: ['budget'] } },
  });

  test('see their own records under one compiled view', async () => {
    const seen = await Promise.all(
      [NORTH, String(SOUTH), NORTH].map((org) => labels(optionsOf(org))),
    );
    expect(seen).toEqual([['ann'], ['bo'], ['ann']]);
    const [north, south] = [NORTH, SOUTH].map((org) => policyFor(Person, optionsOf(org)));
    for (const part of ['view', 'limits', 'defaultSort']) expect(north[part]).toBe(south[part]);
    expect(south.options.set).toEqual({ org: SOUTH });
  });

  test('see their own referenced records, and share the hidden paths', async () => {
    const teams = async (org) =>
      (await rows(teamsOf(org), 'populate=team')).map(
        ({ team }) => team && [team.label, team.budget],
      );
    expect(await teams(NORTH)).toEqual([['north', undefined], null]);
    expect(await teams(SOUTH)).toEqual([null, ['south', undefined]]);
    const [north, south] = [NORTH, SOUTH].map(
      (org) => withLayer(policyFor(Person, teamsOf(org)), { hidden: ['phone'] }).view,
    );
    expect(north.rules.hidden).toBe(south.rules.hidden);
    expect(north.rules.references).not.toEqual(south.rules.references);
  });

  test('on two connections, do not share what is compiled for one schema', async () => {
    const other = db.connection.useDb(`${db.connection.name}_other`);
    const Twin = other.model(Person.modelName, Person.schema);
    const options = { hidden: ['pay'] };
    expect(await labels(options)).toEqual(['ann', 'bo']);
    other.model(Team.modelName, Team.schema);
    expect((await Twin.apiPage('', options)).data).toEqual([]);
  });
});

describe('a scope', () => {
  test.each([
    [{ org: String(NORTH), pay: '2' }, ['ann']],
    [{ pay: { $nin: ['2'] } }, ['bo']],
    [{ pay: { $ne: '1' } }, ['ann']],
    [{ tags: 8 }, ['bo']],
  ])('of plain equalities is cast with no Query: %j', async (scope, expected) => {
    const find = jest.spyOn(Person, 'find');
    policyFor(Person, { scope });
    const queries = find.mock.calls.length;
    find.mockRestore();
    expect({ queries, labels: await labels({ scope }) }).toEqual({ queries: 0, labels: expected });
  });

  test('still runs setters, and fails with Mongoose’s error', async () => {
    expect(await labels({ scope: { mail: 'BO@X' } })).toEqual(['bo']);
    await expect(rows({ scope: { org: 'nobody' } })).rejects.toMatchObject({
      name: 'CastError',
      path: 'org',
    });
  });
});

test('the options of a handler are refused by a static', async () => {
  await expect(rows({ maxExport: 5 })).rejects.toThrow('unknown option "maxExport"');
  expect(policyFor(Person, { maxExport: 5, lean: true }, 'handler')).toMatchObject({
    options: { maxExport: 5, lean: false },
    forbidsLean: true,
  });
});

test('a set of paths keeps nothing for the keys that clients choose', () => {
  const set = PathSet.of([
    ['notes', '$*', 'pin'],
    ['notes', 'own', 'code'],
  ]).child('notes');
  expect(set.child('a')).toBe(set.child('b'));
  expect({ any: [...set.child('a').keys()], own: [...set.child('own').keys()] }).toEqual({
    any: ['pin'],
    own: ['code', 'pin'],
  });
});
