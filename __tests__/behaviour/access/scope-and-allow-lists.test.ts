import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { finds, labels, lists, refusal, refuses } from '../../support/requests';

const db = useDatabase();

const definition = () => ({
  org: mongoose.Schema.Types.ObjectId,
  title: String,
  hours: Number,
  gone: Boolean,
  site: { city: String, floor: Number },
});
const [ours, theirs] = [objectId(1), objectId(2)];
const TASKS = {
  a: { org: ours, title: 'Paint', hours: 1, site: { city: 'Lyon', floor: 2 } },
  b: { org: ours, title: 'Plumb', hours: 5, site: { city: 'Metz', floor: 1 } },
  c: { org: ours, title: 'Paint', hours: 9, gone: true },
  x: { org: theirs, title: 'Paint', hours: 5 },
};

describe('allow-lists', () => {
  const Task = db.model(definition(), TASKS, {
    filterable: ['title', 'site'],
    sortable: ['hours', 'site.floor'],
  });
  finds(Task, [
    ['title=plumb', 'b'],
    ['site.city=lyon', 'a'],
    ['hours=9', 'c', { filterable: ['hours'] }],
    ['', 'b x', { scope: { hours: 5 } }],
  ]);
  lists(Task, [
    ['title=paint&sort_by=-hours', 'c x a'],
    ['site.floor={gt}0&sort_by=site.floor', 'b a'],
  ]);
  refuses(Task, [
    ['hours=5', 'not_allowed'],
    ['or[0][hours]=5', 'not_allowed'],
    ['not[hours][gt]=5', 'not_allowed'],
    [`id=${ours}`, 'not_allowed'],
    ['sort_by=title', 'not_allowed'],
    ['sort_by=hours,site.city', 'not_allowed'],
    ['title=paint', 'not_allowed', { filterable: ['hours'] }],
    ['title=paint', 'not_allowed', { filterable: [] }],
    ['site.city={eq}Lyon', 'unknown_field', { hidden: ['site.city'] }],
  ]);

  test('hold where the options inherit them', () => {
    const shared = Object.assign(Object.create(null), { filterable: ['hours'] });
    expect(refusal(Task, 'title=paint', Object.create(shared)).code).toBe('not_allowed');
  });

  describe('see through aliases and positions', () => {
    const Log = db.model(
      { t: { type: String, alias: 'text' }, rows: [{ open: Number, shut: Number }] },
      { a: { t: 'one', rows: [{ open: 1, shut: 1 }] }, b: { t: 'two' } },
      { filterable: ['text', 'rows.open'] },
    );
    finds(Log, [
      ['t=one', 'a'],
      ['text=one', 'a'],
      ['rows.0.open=1', 'a'],
      ['rows[some][open]=1', 'a'],
    ]);
    refuses(Log, [
      ['rows.0.shut=1', 'not_allowed'],
      ['rows[some][shut]=1', 'not_allowed'],
    ]);
  });
});

describe('scope', () => {
  const Task = db.model(definition(), TASKS, { scope: { gone: { $ne: true } } });
  const tenant = { scope: { org: ours } };
  const either = { scope: { $or: [{ hours: 1 }, { org: theirs }] } };
  finds(Task, [
    ['', 'a b x'],
    ['gone=true', ''],
    ['gone={ne}false', 'a b x'],
    ['', 'a b', tenant],
    ['', 'a b', { scope: { org: String(ours) } }],
    ['', 'a b x', { scope: {} }],
    ['', '', { scope: { gone: true } }],
    [`org=${theirs}`, '', tenant],
    [`org={ne}${ours}`, '', tenant],
    [`or[0][org]=${theirs}&or[1][hours]=1`, 'a', tenant],
    ['not[hours]=1', 'b', tenant],
    ['or[0][hours]=5&or[1][hours]=9', 'x', either],
  ]);

  test.each([
    ['where', (query) => query.where({ org: theirs }), ''],
    ['find', (query) => query.find({ gone: true }), ''],
    ['or', (query) => query.or([{ org: theirs }, { hours: 1 }]), 'a'],
    ['and', (query) => query.and([{ hours: 5 }]), 'b'],
  ])('holds under a chained %s()', async (_name, chain, expected) => {
    expect(await labels(chain(Task.apiQuery('', tenant)))).toBe(expected);
  });

  test('holds in searchParams and in a count', async () => {
    const { searchParams } = Task.apiQueryParams('title=paint', tenant);
    expect(await labels(Task.find(searchParams))).toBe('a');
    expect(await Task.apiQuery('title=paint', tenant).countDocuments()).toBe(1);
  });

  describe('keeps the conditions on a path and on its alias', () => {
    const Log = db.model(
      { n: { type: Number, alias: 'level' } },
      { a: { n: 1 }, b: { n: 2 }, c: { n: 3 } },
    );
    finds(Log, [
      ['', 'b', { scope: { n: { $ne: 1 }, level: { $ne: 3 } } }],
      ['', 'b', { scope: { n: { $gt: 1 }, level: { $lt: '3' } } }],
      ['', 'b', { scope: { $or: [{ n: { $gt: 1 }, level: { $lt: 3 } }] } }],
    ]);
  });

  test('is not changed by running', async () => {
    const scope = { org: String(ours), hours: { $in: ['1'] } };
    expect(await labels(Task.apiQuery('', { scope }))).toBe('a');
    expect(scope).toEqual({ org: String(ours), hours: { $in: ['1'] } });
  });
});

describe("a client only narrows the app's own conditions", () => {
  const Task = db.model(definition(), TASKS);
  const Hooked = db.model(
    new mongoose.Schema(definition()).pre('find', function () {
      this.where({ org: ours });
    }),
    TASKS,
  );

  test.each([
    ['hours=5', (query) => query.where({ hours: 1 }), ''],
    ['hours={lt}6', (query) => query.where('hours').lt(100), 'a b x'],
    [`org=${theirs}`, (query) => query.where('org').in([ours]), ''],
    ['title=paint', (query) => query.find({ title: 'Plumb' }), ''],
    ['or[0][hours]=1&or[1][hours]=5', (query) => query.or([{ org: theirs }, { hours: 9 }]), 'x'],
    ['not[hours]=5', (query) => query.nor([{ hours: 1 }]), 'c'],
    ['hours=5', (query) => query.find({ $and: [{ org: ours }] }), 'b'],
  ])('?%s with a chained condition', async (url, chain, expected) => {
    expect(await labels(chain(Task.apiQuery(url)))).toBe(expected);
  });

  finds(Hooked, [
    ['hours=5', 'b'],
    [`org=${theirs}`, ''],
    [`org={ne}${ours}`, ''],
  ]);
});

describe('no $ key of a client reaches the server', () => {
  const Task = db.model({ ...definition(), data: {}, map: { type: Map, of: String } }, TASKS);

  test.each([
    'hours[$gt]=1',
    'data[$ne]=1',
    'data.$where=1',
    'data.a[$exists]=true',
    'map.$*=1',
    'site.$=1',
    'or[0][$expr]=1',
    'sort_by=$natural',
    'sort_by=data.$x',
  ])('?%s is refused', (url) => {
    expect(refusal(Task, url).status).toBe(400);
  });

  test('a top-level $ key is an unknown parameter', async () => {
    const [find] = await db.commands(() => Task.apiQuery('$where=false&$comment=x'));
    expect(find.filter).toEqual({});
    expect(refusal(Task, '$where=false', { strict: true }).code).toBe('unknown_field');
  });
});
