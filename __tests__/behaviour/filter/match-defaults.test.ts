import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { labels, refusal } from '../../support/requests';

const { Schema } = mongoose;
const db = useDatabase();
const on = { matchDefaults: true, regex: true };
const part = (definition, options = {}) => new Schema(definition, { _id: false, ...options });

/** Stores `{ label: fields }` as it is, as a version of the app without the defaults did. */
const store = (Model, documents) =>
  Model.collection.insertMany(
    Object.entries(documents).map(([label, fields]) => ({ label, ...(fields as object) })),
  );

function oldModel(definition, documents, options = {}) {
  const Model = db.define(definition, { ...on, ...options });
  beforeAll(() => Model.createIndexes().then(() => store(Model, documents)));
  return Model;
}

const finds = (Model, rows) =>
  test.each(rows.map(([url, expected, options]) => [url, options ?? {}, expected]))(
    '%s with %j finds "%s"',
    async (url, options, expected) => {
      expect(await labels(Model.apiQuery(url, options))).toBe(expected);
    },
  );

/** Each value of a facet is counted as often as a filter by that value finds a document. */
const facetsAgree = (Model, expected) =>
  test.each(Object.entries(expected))(
    'the facet %s agrees with its filters',
    async (path, counts) => {
      const { facets } = await Model.apiPage(`facets=${path}`, { facets: [path] });
      const values = facets[path].filter(({ value }) => value !== null);
      expect(Object.fromEntries(values.map(({ value, count }) => [value, count]))).toEqual(counts);
      for (const { value, count } of values) {
        const { total } = await Model.apiPage(`${path}={exact}${value}`);
        expect({ value, total }).toEqual({ value, total: count });
      }
    },
  );

describe('a missing path is read as its default', () => {
  const Model = oldModel(
    {
      role: { type: String, default: 'user', index: true },
      city: { type: String, default: 'São Paulo' },
      code: { type: String, default: ' AB ', lowercase: true, trim: true },
      stock: { type: Number, default: 5 },
      price: { type: 'Decimal128', default: '9007199254740993.50' },
      since: { type: Date, default: '2020-03-04T10:00:00Z' },
      owner: { type: 'ObjectId', default: objectId(7) },
      open: { type: Boolean, default: false },
      note: { type: String, default: null },
      tags: { type: [{ type: String, lowercase: true }], default: ['New', 'hot'] },
      sizes: [Number],
      bare: { type: [Number], default: undefined },
      made: { type: Number, default: () => 1 },
    },
    {
      old: {},
      set: { role: 'admin', city: 'Oslo', stock: 1, open: true, tags: [], sizes: [1], made: 1 },
      void: { role: null, city: null, stock: null, open: null, tags: null, sizes: null },
    },
    { search: ['role', 'stock'] },
  );

  finds(Model, [
    ['role=user', 'old'],
    ['role=user', '', { matchDefaults: false }],
    ['role={ne}user', 'set void'],
    ['not[role]=SE', 'set void'],
    ['or[0][role]=user&or[1][stock]=1', 'old set'],
    ['role={exists}false', ''],
    ['role={isnull}true', 'void'],
    ['role={isempty}false', 'old set'],
    ['role={exact}User', ''],
    ['role={regex}^u.*r$', 'old'],
    ['role={regex}^U.*r$', ''],
    ['city=sao', ''],
    ['city=sao', 'old', { ignoreAccents: true }],
    ['city={exact}SAO PAULO', 'old', { collation: { locale: 'en', strength: 1 } }],
    ['city={exact}SAO PAULO', '', { collation: { locale: 'en', strength: 2 } }],
    ['city={gt}p', 'old', { collation: { locale: 'en' } }],
    ['city={gt}p', ''],
    ['code={exact}ab', 'old set void'],
    ['stock={gt}3', 'old'],
    ['stock={gt}3{lt}5', ''],
    ['stock=null', 'void'],
    ['stock={mod}3,2', 'old'],
    ['price=9007199254740993.5', 'old set void'],
    ['price={gt}9007199254740993.5', ''],
    ['since=2020-03', 'old set void'],
    ['since={lt}2020-03-04', ''],
    [`owner=${objectId(7)}`, 'old set void'],
    ['open=false', 'old'],
    ['note={exists}true&note={isnull}true', 'old set void'],
    ['tags={exact}new', 'old'],
    ['tags={all}new,hot', 'old'],
    ['tags.1=hot', 'old'],
    ['tags.length=2', 'old'],
    ['tags={isempty}true', 'set void'],
    ['sizes={size}0', 'old'],
    ['bare={size}0', ''],
    ['made=1', 'set'],
    ['q=use 5', 'old'],
    ['filter={"stock":{"$type":"int"},"tags":["new","hot"]}', 'old', { syntax: 'comparison' }],
  ]);

  facetsAgree(Model, { role: { user: 1, admin: 1 }, tags: { new: 1, hot: 1 }, made: { 1: 1 } });

  test('groups and summaries read the defaults too', async () => {
    const { data, total } = await Model.apiAggregate(
      'group_by=role&aggregate=sum(stock)&per_page=2',
    );
    const { summary } = await Model.apiPage('summary=sum(stock)', { summary: true });
    expect({ data, total, summary }).toEqual({
      data: [
        { role: null, sum_stock: 0 },
        { role: 'admin', sum_stock: 1 },
      ],
      total: 3,
      summary: { sum_stock: 6 },
    });
  });

  test('a condition that the default does not affect is sent unchanged', () => {
    const filterOf = (options) =>
      JSON.stringify(Model.apiQuery('role={exact}admin&stock={lt}3', options).getFilter());
    expect(filterOf({})).toBe(filterOf({ matchDefaults: false }));
  });

  test('an index also serves a condition that the default meets', async () => {
    const plan = JSON.stringify(await Model.apiQuery('role={exact}user').explain('queryPlanner'));
    expect(plan).toContain('IXSCAN');
    expect(plan).not.toContain('COLLSCAN');
  });

  test('a pattern that backtracks on a default is refused', () => {
    const slow = encodeURIComponent(`${'(.*)*'.repeat(30)}!`);
    expect(refusal(Model, `role={regex}^u.*&city={regex}${slow}`)).toMatchObject({
      issues: [{ code: 'limit_exceeded', param: 'city' }],
    });
  });
});

describe('inside other values', () => {
  const line = () => part({ name: String, count: { type: Number, default: 1 } });
  const Model = oldModel(
    {
      nested: { count: { type: Number, default: 1 } },
      single: line(),
      preset: { type: line(), default: { name: 'spare' } },
      lines: [line()],
      rooms: { type: Map, of: line() },
      limits: { type: Map, of: Number, default: { daily: 3 } },
    },
    {
      bare: {},
      holes: {
        nested: {},
        single: {},
        preset: {},
        lines: [{ name: 'a' }, { name: 'b', count: 2 }],
        rooms: { hall: {} },
        limits: {},
      },
      void: { nested: null, single: null, preset: null, lines: [{}, { count: null }], rooms: {} },
    },
  );

  finds(Model, [
    ['nested.count=1', 'bare holes'],
    ['nested={isnull}true', 'void'],
    ['single.count=1', 'holes'],
    ['single.count=null', 'bare void'],
    ['preset.count=1', 'bare holes'],
    ['preset.name=spare', 'bare'],
    ['lines.count=1', 'holes void'],
    ['lines.count=null', 'void'],
    ['lines.1.count=1', ''],
    ['lines[some][name]=a&lines[some][count]=1', 'holes'],
    ['lines[some][name]=b&lines[some][count]=1', ''],
    ['rooms.hall.count=1', 'holes'],
    ['limits.daily=3', 'bare void'],
  ]);
  facetsAgree(Model, {
    'nested.count': { 1: 2 },
    'single.count': { 1: 1 },
    'preset.count': { 1: 2 },
    'lines.count': { 1: 2, 2: 1 },
    'rooms.hall.count': { 1: 1 },
    'limits.daily': { 3: 2 },
  });
});

describe('discriminators', () => {
  const step = part({}, { discriminatorKey: 'type' });
  const schema = new Schema(
    { legs: { type: Number, default: 4 }, steps: [step] },
    { discriminatorKey: 'kind' },
  );
  const wait = (seconds) => part({ seconds: { type: Number, default: seconds } });
  schema.path<mongoose.Schema.Types.DocumentArray>('steps').discriminator('Nap', wait(60));
  schema.path<mongoose.Schema.Types.DocumentArray>('steps').discriminator('Blink', wait(1));
  const Model = oldModel(schema, {
    plain: {},
    bird: { kind: 'Bird', steps: [{ type: 'Blink' }] },
    dog: { kind: 'Dog', steps: [{ type: 'Nap' }, { type: 'Blink', seconds: 2 }] },
  });
  const sound = (text) => ({ type: String, default: text });
  const Bird = Model.discriminator(
    'Bird',
    new Schema({ legs: { type: Number, default: 2 }, sound: sound('tweet') }),
  );
  Model.discriminator('Dog', new Schema({ sound: sound('woof') }));

  finds(Model, [
    ['legs=4', 'dog plain'],
    ['legs=2', 'bird'],
    ['sound=woof', 'dog'],
    ['sound={exists}false', 'plain'],
    ['kind={exists}false', 'plain'],
    ['steps.seconds=1', 'bird'],
    ['steps[some][seconds]={gt}30', 'dog'],
    ['legs=2', '', { hidden: ['kind'] }],
  ]);
  facetsAgree(Model, { legs: { 4: 2, 2: 1 }, 'steps.seconds': { 1: 1, 2: 1, 60: 1 } });
  finds(Bird, [['legs=2&sound=tweet', 'bird']]);
});

describe('references and access rules', () => {
  const Team = oldModel(
    { plan: { type: String, default: 'free' } },
    { old: { _id: objectId(1) }, paid: { _id: objectId(2), plan: 'paid' } },
  );
  const Model = oldModel(
    {
      team: { type: 'ObjectId', ref: Team.modelName },
      tenant: { type: String, default: 'ours' },
      vault: { pin: { type: Number, default: 7, select: false } },
    },
    { free: { team: objectId(1), tenant: 'ours' }, paid: { team: objectId(2) }, alone: {} },
    { populate: ['team'], params: { pin: { path: 'vault.pin' }, of: { path: 'team.plan' } } },
  );

  finds(Model, [
    ['team.plan=free', 'free'],
    ['team.plan={ne}free', 'alone paid'],
    ['team.plan={isnull}true', 'alone'],
    ['of=free', 'free'],
    ['tenant=ours', 'free', { scope: { tenant: 'ours' } }],
    ['vault={exists}true', ''],
    ['pin=7', ''],
  ]);

  facetsAgree(Model, { 'team.plan': { free: 1, paid: 1 } });

  test('a hidden path stays unknown', () => {
    expect(refusal(Model, 'vault.pin=7')).toMatchObject({ code: 'unknown_field' });
  });
});

describe('bulk writes', () => {
  test('change and delete the records that a list finds, within the scope', async () => {
    const Model = db.define({ role: { type: String, default: 'user' }, tenant: String, n: Number });
    const tenant = 'ours';
    await store(Model, { old: { tenant }, admin: { tenant, role: 'admin' }, theirs: {} });
    const send = await resource(Model, { ...on, scope: { tenant }, writable: ['n'] });
    await send('PATCH', '/?role=user', { n: 1 });
    expect(await labels(Model.find({ n: 1 }))).toBe('old');
    await send('DELETE', '/?role={ne}user');
    expect(await labels(Model.find())).toBe('old theirs');
  });
});
