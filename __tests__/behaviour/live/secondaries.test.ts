// The feed here claims to tell of every write and tells of none, so only a poll finds one.
import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { until, useListeners } from './listeners';

jest.mock('../../../src/live/changes-feed', () => {
  const done = async () => undefined;
  const feed = { tellsAllOf: () => true, serves: () => true, join: done, leave: done };
  return { ...jest.requireActual('../../../src/live/changes-feed'), feedOf: () => feed };
});

const db = useDatabase();
const listsOf = useListeners();

const plain = (options?) => new mongoose.Schema({ text: String }, options);
const hooked = () =>
  plain().pre('find', function () {
    this.read('nearest');
  });

test.each([
  ['the option', plain, { readPreference: 'secondaryPreferred' }],
  ['the schema', () => plain({ read: 'secondaryPreferred' }), {}],
  ['a hook', hooked, {}],
])('a list that %s sends to secondaries is polled, and no other', async (_, schema, options) => {
  const Note = db.define(schema());
  const onPrimary = await listsOf(db.define(plain()), { readPreference: 'primary' })();
  const listener = await listsOf(Note, options)();
  await Note.create({ text: 'late' });
  await until(() => listener.page.total === 1);
  await listener.runsAgain();
  expect({ shown: listener.shows('text'), runsOnPrimary: onPrimary.runs }).toEqual({
    shown: 'late',
    runsOnPrimary: 1,
  });
});
