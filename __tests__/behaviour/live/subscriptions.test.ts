import { apiError } from 'mongoose-api-query/api';
import { Snapshot } from '../../../src/live/snapshot';
import { objectId, useDatabase } from '../../support/database';
import { until, useListeners } from './listeners';

const db = useDatabase();
const listsOf = useListeners();

const Task = db.define({ rank: Number, team: String, secret: String });
const listen = listsOf(Task, { hidden: ['secret'], sort: 'rank', groups: true });
const ids = (...numbers) => numbers.map((n) => String(objectId(n)));

beforeEach(async () => {
  await Task.deleteMany();
  await Task.insertMany(
    ['a', 'b', 'c'].map((label, n) => ({ _id: objectId(n), label, rank: n, team: 'red' })),
  );
});

describe('events', () => {
  test('a change has the order, the records that differ and the figures', async () => {
    const listener = await listen('per_page=3');
    await Task.create({ _id: objectId(7), label: 'new', rank: 0.5 });
    await until(() => listener.page.total === 4 && listener.shows('label') === 'a,new,b');
    const { name, data } = listener.events.find((event) => event.data.records?.length);
    expect({ name, ids: data.ids, records: data.records }).toEqual({
      name: 'change',
      ids: ids(0, 7, 1),
      records: [{ _id: ids(7)[0], label: 'new', rank: 0.5, __v: 0 }],
    });
  });

  test('a write to a hidden path or outside the filter sends nothing', async () => {
    const listener = await listen('team=red');
    await Task.updateMany({}, { secret: 'changed' });
    await Task.create({ label: 'other', team: 'blue' });
    await listener.runsAgain(3);
    expect(listener.events.map(({ name }) => name)).toEqual(['page']);
  });

  test('rows that show no id are all sent, and no id is told', async () => {
    const listener = await listen('fields=label,-_id');
    await Task.updateOne({ label: 'b' }, { label: 'B' });
    await until(() => listener.events.length === 2);
    expect(listener.events[1].data).toMatchObject({
      ids: [null, null, null],
      records: [{ label: 'a' }, { label: 'B' }, { label: 'c' }],
    });
  });

  test('a slow reader gets one change, against what it last took', async () => {
    const listener = await listen('', { reads: false });
    for (const change of [{ label: 'x' }, { label: 'y' }, { label: 'a' }]) {
      await Task.updateOne({ rank: 0 }, change);
      await until(() => listener.lastRun.includes(`"label":"${change.label}"`));
    }
    await Task.updateOne({ rank: 2 }, { label: 'last' });
    await until(() => listener.lastRun.includes('last'));
    await listener.runsAgain();
    await listener.take();
    expect(listener.events[1].data).toMatchObject({
      ids: ids(0, 1, 2),
      records: [{ label: 'last' }],
    });
  });

  test.each([
    [
      'text that looks like JSON',
      '[{"_id":1}]',
      '[{"_id":1},{"a":"\\"},{\\\\","_id":2}]',
      'change',
      '{"ids":[1,2],"records":[{"a":"\\"},{\\\\","_id":2}]}',
    ],
    [
      'long numbers',
      '[]',
      '[{"id":"a","n":9007199254740993}]',
      'change',
      '{"ids":["a"],"records":[{"id":"a","n":9007199254740993}]}',
    ],
    [
      'one id twice',
      '[{"_id":1}]',
      '[{"_id":1},{"_id":1}]',
      'change',
      '{"ids":[null,null],"records":[{"_id":1},{"_id":1}]}',
    ],
    ['a shape of its own', '{"rows":[]}', '{"rows":[1]}', 'page', '{"rows":[1]}'],
    [
      'a key that a change needs',
      '{"data":[]}',
      '{"data":[],"ids":1}',
      'page',
      '{"data":[],"ids":1}',
    ],
  ])('%s', (_, before, after, name, data) => {
    const [earlier, later] = [before, after].map((json) => new Snapshot(Buffer.from(json)));
    const event = later.eventAfter(earlier);
    expect({ name: event.name, data: event.data.toString() }).toEqual({ name, data });
  });
});

describe('failures and rechecks', () => {
  test('a bad query is refused at once', async () => {
    await expect(listen('rank=high')).rejects.toMatchObject({ status: 400, code: 'invalid_value' });
  });

  test('a passing failure is reported, and the list is tried again', async () => {
    const listener = await listen();
    const error = new Error('The network is down.');
    let left = 2;
    listener.beforeRun = () => left-- > 0 && Promise.reject(error);
    await Task.deleteOne({ label: 'a' });
    await until(() => listener.shows('label') === 'b,c' && left < 0);
    expect(listener).toMatchObject({ errors: [error] });
  });

  test('a failure that lasts ends the stream', async () => {
    const error = new Error('The store of sessions is down.');
    let asked = 0;
    const listener = await listen('', {
      recheckMs: 50,
      rules: () => (asked++ > 0 ? Promise.reject(error) : {}),
    });
    await until(() => listener.errors.length > 0);
    await Task.deleteMany();
    await until(() => listener.hasEnded);
    expect({ problem: listener.problem, shown: listener.shows('label') }).toEqual({
      problem: error,
      shown: 'a,b,c',
    });
  });

  test('new rules hold from the next recheck, and a refusal ends the stream', async () => {
    let rules: () => object = () => ({});
    const listener = await listen('', { pollMs: 600_000, recheckMs: 40, rules: () => rules() });
    rules = () => ({ scope: { rank: 1 } });
    await until(() => listener.shows('label') === 'b');
    rules = () => Promise.reject(apiError(401, 'Sign in again.'));
    await until(() => listener.hasEnded);
    expect(listener.problem).toMatchObject({ status: 401 });
  });

  test('a closed listener is run no more', async () => {
    const [closed, open] = [await listen('rank[gte]=0'), await listen()];
    closed.close();
    await open.runsAgain();
    const { runs } = closed;
    await open.runsAgain(3);
    expect(closed).toMatchObject({ runs, hasEnded: true, errors: [] });
  });
});
