import { AsyncLocalStorage } from 'node:async_hooks';
import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { until, useListeners } from './listeners';

const db = useDatabase();
const listsOf = useListeners();
const tenant = new AsyncLocalStorage<string>();

const range = (length, make) => Promise.all(Array.from({ length }, (_, n) => make(n)));
const asEach = (listen, params?) =>
  Promise.all(['a', 'b'].map((name) => tenant.run(name, () => listen(params))));
const shown = (listeners, path) => listeners.map((one) => one.shows(path));
const allHave = (listeners, count) =>
  until(() => listeners.every(({ page }) => page.data.length === count));
const sumOfRuns = (listeners) => listeners.reduce((sum, { runs }) => sum + runs, 0);

function schemaWith(change, more = {}) {
  const schema = new mongoose.Schema({ org: String, tags: [String], at: Date, ...more });
  change(schema);
  return schema;
}

const byTenant = (schema) =>
  schema.pre('find', function () {
    this.where({ org: tenant.getStore() });
  });

test('a hook scopes each listener, and equal commands are sent once a round', async () => {
  const Note = db.define(schemaWith(byTenant));
  const listen = listsOf(Note, { count: false });
  const listeners = await range(40, (n) => tenant.run(n % 2 ? 'b' : 'a', listen));
  await Note.insertMany(['a', 'b'].map((org) => ({ org, label: `of ${org}` })));
  await allHave(listeners, 1);
  expect(shown(listeners, 'label')).toEqual(listeners.map((_, n) => (n % 2 ? 'of b' : 'of a')));

  const before = sumOfRuns(listeners);
  const sent = await db.commands(() => listeners[0].runsAgain(6));
  const finds = sent.filter((command) => command.find);
  expect(finds.length).toBeGreaterThan(0);
  expect(finds.length * 4).toBeLessThan(sumOfRuns(listeners) - before);
});

test("a post hook's changes stay with its own listener", async () => {
  const stamp = (schema) =>
    schema.post('find', (notes) => {
      for (const note of notes) {
        note.tags.push(tenant.getStore());
        note.extra.seen.push(tenant.getStore());
        note.at.setUTCFullYear(note.at.getUTCFullYear() + 1);
      }
    });
  // The transform makes Mongoose build its documents from decoded rows.
  const Note = db.define(
    schemaWith(stamp, { extra: {}, text: { type: String, transform: String } }),
  );
  const listeners = await asEach(listsOf(Note));
  await Note.create({ at: '2020-01-01', extra: { seen: [] } });
  await allHave(listeners, 1);
  await listeners[1].runsAgain();
  expect(listeners.map(({ page }) => page.data[0])).toMatchObject(
    ['a', 'b'].map((name) => ({
      tags: [name],
      extra: { seen: [name] },
      at: '2021-01-01T00:00:00.000Z',
    })),
  );
});

test("a post hook's change to stored bytes stays with its own listener", async () => {
  const bump = (schema) =>
    schema.post('find', (notes) => {
      for (const { bytes } of notes) bytes[0]++;
    });
  const Note = db.define(schemaWith(bump, { bytes: Buffer }));
  const listeners = await asEach(listsOf(Note));
  await Note.create({ bytes: Buffer.of(1) });
  await allHave(listeners, 1);
  await listeners[1].runsAgain();
  expect(listeners.map(({ page }) => page.data[0].bytes.data)).toEqual([[2], [2]]);
});

describe("with no code of the app's", () => {
  const Team = db.define({ budget: Number });
  const Note = db.define({
    org: String,
    pay: Number,
    tags: [String],
    team: { type: 'ObjectId', ref: Team.modelName },
  });
  const listen = listsOf(Note, { populate: ['team'] });
  beforeEach(() => Note.deleteMany());

  test('equal listeners share one run, and go on when its listener leaves', async () => {
    const rules = () => ({ scope: { org: 'a' }, hidden: ['pay'] });
    const listeners = await range(20, () => listen('populate=team', { rules }));
    const busiest = () => Math.max(...listeners.map(({ runs }) => runs));
    await until(() => busiest() > 20);
    expect(sumOfRuns(listeners)).toBeLessThan(busiest() * 5);

    let gone;
    for (const one of listeners) one.beforeRun = () => (gone ??= one).close();
    await until(() => gone);
    await Note.create({ org: 'a', label: 'late' });
    const others = listeners.filter((one) => one !== gone);
    await allHave(others, 1);
    expect(listeners.flatMap(({ errors }) => errors)).toEqual([]);
  });

  test('any difference in the rules keeps them apart', async () => {
    const ofTeam = (rules) => ({ references: { [Team.modelName]: rules } });
    const all = [
      {},
      { hidden: ['pay'] },
      ofTeam({ hidden: ['budget'] }),
      ofTeam({ scope: { budget: 0 } }),
      ofTeam({ scope: { budget: 9 } }),
    ];
    const listeners = await range(all.length, (n) =>
      listen('populate=team', { rules: () => all[n] }),
    );
    const outsider = await listen('populate=team', { rules: () => ({ scope: { org: 'b' } }) });
    await Note.create({ org: 'a', pay: 5, team: await Team.create({ label: 'red', budget: 9 }) });
    await allHave(listeners, 1);
    await outsider.runsAgain();
    const seen = listeners.map(
      ({
        page: {
          data: [{ pay, team }],
        },
      }) => ({ pay, team: team?.label, budget: team?.budget }),
    );
    expect(seen).toEqual([
      { pay: 5, team: 'red', budget: 9 },
      { team: 'red', budget: 9 },
      { pay: 5, team: 'red' },
      { pay: 5 },
      { pay: 5, team: 'red', budget: 9 },
    ]);
    expect(outsider.events).toHaveLength(1);
  });
});

describe('code that reads the async context runs for each listener', () => {
  const name = () => tenant.getStore();
  const transform = (_, json) => ({ ...json, org: name() });
  const insert = (Model, documents) => Model.collection.insertMany(documents);
  const OF_BOTH = () => [{ org: 'a' }, { org: 'b' }];

  test.each<[string, (schema) => unknown, object, string, object[]]>([
    ['a transform', (schema) => schema.set('toJSON', { transform }), {}, '', [{}]],
    ['a default', (schema) => schema.path('org').default(name), {}, '', [{}]],
    ['a setter', (schema) => schema.path('org').set(name), {}, 'org[eq]=mine', OF_BOTH()],
    [
      'a parameter',
      () => undefined,
      { params: { mine: () => ({ org: name() }) } },
      'mine=1',
      OF_BOTH(),
    ],
  ])('%s', async (_, change, options, params, documents) => {
    const Note = db.define(schemaWith(change));
    const listeners = await asEach(listsOf(Note, options), params);
    await insert(Note, documents);
    await allHave(listeners, 1);
    expect(shown(listeners, 'org')).toEqual(['a', 'b']);
  });

  test('a hook of a populated model', async () => {
    const Team = db.define(schemaWith(byTenant));
    const Note = db.define({ teams: [{ type: 'ObjectId', ref: Team.modelName }] });
    const listeners = await asEach(listsOf(Note, { populate: ['teams'] }), 'populate=teams');
    await Note.create({ teams: await Team.insertMany(OF_BOTH()) });
    await allHave(listeners, 1);
    expect(listeners.map(({ page }) => page.data[0].teams)).toMatchObject([
      [{ org: 'a' }],
      [{ org: 'b' }],
    ]);
  });
});
