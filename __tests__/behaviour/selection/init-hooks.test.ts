import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct, resource } from '../../support/http';
import { asJson, walk } from '../../support/pages';

const db = useDatabase();
const [ann, bo] = [1, 2].map(objectId);
const required = { type: String, required: true };

/** Two models, whose schemas `prepare` has seen. */
function world(prepare) {
  const coach = new mongoose.Schema({ town: String, pin: String, tags: [String] });
  const food = new mongoose.Schema({ name: required, kind: required }, { _id: false });
  const member = new mongoose.Schema({
    name: required,
    rank: { type: Number, default: 0 },
    pin: required,
    salt: { type: String, select: false },
    lair: { city: required, code: required },
    foods: [food],
    tags: [String],
    data: {},
    spot: { type: [Number], index: '2dsphere' },
  });
  prepare({ coach, food, member });
  const Coach = db.model(
    coach,
    { coach: { _id: ann, town: 'Oslo', pin: 'HIDDEN', tags: ['x', 'y'] } },
    { hidden: ['pin'] },
  );
  member.add({ coach: { type: 'ObjectId', ref: Coach.modelName } });
  const record = (_id, rank) => ({
    _id,
    rank,
    name: `n${rank}`,
    pin: 'HIDDEN',
    salt: 'HIDDEN',
    lair: { city: 'Oslo', code: 'HIDDEN' },
    foods: ['fig', 'nut'].map((name) => ({ name, kind: 'raw' })),
    tags: ['a', 'b', 'c'],
    data: { a: 1, b: 2 },
    spot: [rank, 0],
    coach: ann,
  });
  return db.model(
    member,
    { ann: record(ann, 2), bo: record(bo, 1) },
    { hidden: ['pin', 'lair.code'], populate: ['coach'], distanceField: 'distance' },
  );
}

let seen = [];
beforeEach(() => (seen = []));
const Plain = world(() => undefined);
const Hooked = world(({ coach, member }) => {
  for (const schema of [coach, member])
    schema.pre('init', (stored) => void seen.push(Object.keys(stored).sort().join(' ')));
});
const HookedInside = world(({ food }) =>
  food.post('init', (one) => void seen.push(`${one.name} ${one.kind}`)),
);

const readers = {
  apiQuery: (Model, url) => Model.apiQuery(url),
  lean: (Model, url) => Model.apiQuery(url).lean(),
  select: (Model, url) => Model.apiQuery(url).select('name tags coach +salt pin'),
  cursor: (Model, url) => Model.apiQuery(url).cursor().next(),
  toObject: async (Model, url) => (await Model.apiQuery(url)).map((one) => one.toObject()),
  apiPage: async (Model, url) => (await Model.apiPage(url)).data,
  handler: async (Model, url) => (await (await direct(Model)(`?${url}`)).json()).data,
  csv: async (Model, url) => (await direct(Model, { maxExport: 9 })(`?format=csv&${url}`)).text(),
};

test.each([
  '',
  'fields=name',
  'fields=name,-_id&sort_by=rank',
  'fields=-rank,-lair.city,-foods.kind',
  'fields=lair,foods.name,data.a',
  'fields=name,tags:2,foods:-1',
  'populate=coach',
  'populate=coach&fields=name,coach.town',
  'populate=coach&fields=coach.tags:1',
  'populate=coach&fields=-coach._id',
])('an init hook makes no difference to what ?%s gives', async (url) => {
  const read = async (Model) => {
    const results = {};
    for (const [name, reader] of Object.entries(readers))
      results[name] = asJson(await reader(Model, url));
    return results;
  };
  const expected = await read(Plain);
  expect(JSON.stringify(expected)).not.toContain('HIDDEN');
  expect(await read(Hooked)).toEqual(expected);
  expect(await read(HookedInside)).toEqual(expected);
});

test.each([
  ['apiQuery', (url) => Hooked.apiQuery(`label=ann&${url}`)],
  ['apiPage', (url) => Hooked.apiPage(`label=ann&${url}`)],
  ['apiGet', (url) => Hooked.apiGet(ann, url)],
  ['a resource', (url) => resource(Hooked, { writable: [] })('GET', `/${ann}?${url}`)],
])('under %s, a hook gets the paths of a plain find', async (_, read) => {
  await Hooked.findById(ann).populate('coach');
  const plain = seen.splice(0);
  await read('populate=coach&fields=name,coach.town');
  expect(new Set(seen)).toEqual(new Set(plain));
  expect(seen.join()).not.toContain('salt');
});

test("a subdocument's hook gets its siblings", async () => {
  await HookedInside.apiGet(ann, 'fields=foods.name');
  expect(seen).toEqual(['fig raw', 'nut raw']);
});

test('where no hook runs, the server sends only the fields', async () => {
  const projectionOf = async (query) => (await db.commands(() => query))[0].projection;
  expect({
    noHook: await projectionOf(Plain.apiQuery('fields=name')),
    lean: await projectionOf(Hooked.apiQuery('fields=name').lean()),
  }).toEqual({ noHook: { name: 1, _id: 1 }, lean: { name: 1, _id: 1 } });
});

test('a distance comes along', async () => {
  const { data } = await Hooked.apiPage('spot={near}0,1&fields=name,-_id');
  const plain = await Plain.apiPage('spot={near}0,1&fields=name,-_id');
  expect(asJson(data)).toEqual(asJson(plain.data));
  expect(Object.keys(asJson(data)[0])).toEqual(['name', 'distance']);
});

const foundCoaches = [];
const Watched = world(({ coach }) => {
  coach.post('init', () => undefined);
  coach.post('find', (coaches) => void foundCoaches.push(...asJson(coaches)));
});

test("a partner's post find hook gets neither hidden paths nor those outside the fields", async () => {
  await Watched.apiQuery('populate=coach&fields=coach.town');
  await Watched.apiQuery('populate=coach&fields=-coach.tags,-coach.label,-coach.__v');
  const coach = { _id: String(ann), town: 'Oslo' };
  expect(foundCoaches).toEqual([coach, coach]);
});

test('cursors walk by a key outside the fields', async () => {
  const pages = await walk(Hooked, { fields: 'name,-_id', sort_by: 'rank', per_page: '1' });
  expect(asJson(pages.flatMap(({ data }) => data))).toEqual([{ name: 'n1' }, { name: 'n2' }]);
});

test.each(['', 'fields=label', 'fields=label,foods.name,tags:1', 'fields=-name,-foods.kind'])(
  'a document from ?%s can be saved, and loses nothing',
  async (url) => {
    const before = await Hooked.collection.findOne({ _id: bo });
    const member = await Hooked.apiGet(bo, url);
    await member.set('label', `bo ${url}`).save();
    expect(await Hooked.collection.findOne({ _id: bo })).toEqual({ ...before, label: `bo ${url}` });
  },
);
