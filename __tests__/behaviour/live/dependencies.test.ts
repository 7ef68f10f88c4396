// Polling would hide a collection that is not watched, so here each signal is given by hand.
import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { until, useListeners } from './listeners';

const mockWatches = [];
jest.mock('../../../src/live/changes', () => ({
  watchCollections(models, notify) {
    const names = new Set();
    const add = async (more) => {
      for (const { collection } of more) names.add(collection.collectionName);
    };
    mockWatches.push({ names, notify });
    return { ready: add(models), add, close: async () => names.clear() };
  },
}));

const db = useDatabase();
const listsOf = useListeners();

function signal({ collectionName }) {
  for (const { names, notify } of mockWatches) if (names.has(collectionName)) notify();
}

async function world(change: (schema) => unknown = () => undefined) {
  const Team = db.define({ name: String });
  const schema = new mongoose.Schema({ team: { type: 'ObjectId', ref: Team.modelName } });
  change(schema);
  const Note = db.define(schema);
  const teams = await Team.insertMany([{ name: 'blue' }, { name: 'red' }]);
  await Note.insertMany(teams.map((team, n) => ({ label: `note ${n}`, team })));
  async function rename() {
    await Team.updateOne({ name: 'blue' }, { name: 'white' });
    signal(Team.collection);
  }
  return { Team, Note, rename };
}

const OPTIONS = { populate: ['team'], facets: ['team.name'], groups: true };

const populatesBefore = (schema) =>
  schema.pre('find', function () {
    this.populate('team');
  });
const populatesAfter = (schema) =>
  schema.post('find', (notes) => Promise.all(notes.map((note) => note.populate('team'))));

test.each<[string, string, ((schema) => unknown) | undefined]>([
  ['a populate', 'populate=team', undefined],
  ["a pre hook's populate", '', populatesBefore],
  ["a post hook's populate", '', populatesAfter],
  ['a filter', 'team.name=white', undefined],
  ['a sort', 'sort=team.name', undefined],
  ['a group', 'group_by=team.name', undefined],
])('a list follows the collection behind %s', async (_, params, change) => {
  const { Note, rename } = await world(change);
  const listen = listsOf(Note, OPTIONS);
  const listener = await listen(params);
  await rename();
  await until(() => listener.events.length === 2);
  expect(listener.page).toEqual((await listen(params)).page);
});

test("a list follows a collection that the app's pipeline joins", async () => {
  const { Note } = await world();
  const flags = db.connection.collection('flags');
  const pipeline = [
    { $lookup: { from: 'flags', localField: 'label', foreignField: 'of', as: 'flags' } },
  ];
  const listener = await listsOf(Note, { pipeline })('sort=label');
  await flags.insertOne({ of: 'note 0' });
  signal(flags);
  await until(() => listener.events.length === 2);
  expect(listener.page.data).toMatchObject([{ flags: [{ of: 'note 0' }] }, { flags: [] }]);
});

test('listeners who share a run all watch what it comes to read', async () => {
  const { Note, Team, rename } = await world();
  const listen = listsOf(Note, OPTIONS);
  const listeners = [
    await listen('label=late&populate=team'),
    await listen('label=late&populate=team'),
  ];
  await Note.create({ label: 'late', team: await Team.findOne({ name: 'blue' }) });
  signal(Note.collection);
  await until(() => listeners.every(({ page }) => page.data.length === 1));
  listeners[0].close();
  await rename();
  await until(() => listeners[1].events.length === 3);
  expect(listeners[1].page.data).toMatchObject([{ team: { name: 'white' } }]);
});

test('a burst causes one run, and a write during a run causes another', async () => {
  const { Note } = await world();
  const listener = await listsOf(Note)();
  listener.afterRun = async () => {
    listener.afterRun = undefined;
    await Note.deleteMany();
    signal(Note.collection);
  };
  for (let n = 0; n < 50; n++) signal(Note.collection);
  await until(() => listener.page.total === 0);
  expect(listener.runs).toBe(3);
});

test('signals that never stop put no run off', async () => {
  const { Note } = await world();
  const listener = await listsOf(Note)('', { throttleMs: 50 });
  const timer = setInterval(() => signal(Note.collection), 1);
  await Note.deleteOne({ label: 'note 0' });
  await until(() => listener.page.total === 1).finally(() => clearInterval(timer));
  expect(listener.errors).toEqual([]);
});
