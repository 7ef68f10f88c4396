import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { asJson } from '../../support/pages';

const db = useDatabase();
const [ann, banned, club] = [1, 2, 3].map(objectId);
const ref = (Model) => ({ type: 'ObjectId', ref: Model.modelName });

const Club = db.model(
  { vault: String },
  { club: { _id: club, vault: 'SECRET' } },
  { hidden: ['vault'] },
);
const User = db.model(
  { email: String, pay: String, banned: Boolean, club: ref(Club) },
  {
    ann: { _id: ann, email: 'ann@example.com', pay: 'SECRET', club },
    banned: { _id: banned, pay: 'SECRET', banned: true },
  },
  { hidden: ['pay'], scope: { banned: { $ne: true } } },
);

function tours(addHooks) {
  const schema = new mongoose.Schema({
    lead: ref(User),
    guides: [ref(User)],
    stops: [{ host: ref(User) }],
    kind: String,
    patron: { type: 'ObjectId', refPath: 'kind' },
  });
  addHooks(schema);
  const staffed = (id) => ({
    lead: id,
    guides: [banned, ann],
    stops: [{ host: id }],
    kind: User.modelName,
    patron: id,
  });
  return db.model(schema, { a: staffed(ann), b: staffed(banned) }, { sort: 'label' });
}

const POPULATES = () => [
  { path: 'lead', populate: { path: 'club' } },
  { path: 'guides' },
  { path: 'stops.host' },
  { path: 'patron' },
];

async function streamed(query) {
  const documents = [];
  for await (const document of query.cursor()) documents.push(document);
  return documents;
}

const WAYS = Object.entries({
  apiQuery: (Model, query, options) => Model.apiQuery(query, options),
  'a lean apiQuery': (Model, query, options) => Model.apiQuery(query, options).lean(),
  'a clone': (Model, query, options) => Model.apiQuery(query, options).clone(),
  apiPage: async (Model, query, options) => (await Model.apiPage(query, options)).data,
  'a handler': async (Model, query, options) =>
    (await (await direct(Model, options)(`?${query}`)).json()).data,
  async 'an export'(Model, query, options) {
    const response = await direct(Model, { ...options, maxExport: 9 })(`?${query}&format=ndjson`);
    return (await response.text())
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  },
});

const ByPreHook = tours((schema) =>
  schema.pre(/^find/, function () {
    this.populate(POPULATES());
  }),
);
const ByPostHook = tours((schema) =>
  schema.post(/^find/, async function (result) {
    await this.model.populate(result, POPULATES());
  }),
);

describe.each([
  [
    'pre',
    ByPreHook,
    [...WAYS, ['a cursor', (Model, ...args) => streamed(Model.apiQuery(...args))]],
  ],
  ['post', ByPostHook, WAYS],
])('a populate in a %s hook', (_, Tour, ways) => {
  describe.each(ways)('through %s', (_, way) => {
    const list = async (query = '', options?) => asJson(await way(Tour, query, options));

    test("leaves out the referenced models' hidden paths", async () => {
      const [a] = await list();
      const shown = [a.lead, a.guides[0], a.stops[0].host, a.patron, a.lead.club];
      expect(shown.map((one) => one?.label)).toEqual(['ann', 'ann', 'ann', 'ann', 'club']);
      expect(JSON.stringify(a)).not.toContain('SECRET');
    });

    test('treats a document out of scope as missing', async () => {
      const [, b] = await list();
      expect({ lead: b.lead, host: b.stops[0].host, patron: b.patron }).toEqual({
        lead: null,
        host: null,
        patron: null,
      });
      expect(b.guides.map(({ label }) => label)).toEqual(['ann']);
    });

    test("keeps to the caller's hidden paths", async () => {
      const [a] = await list('', { hidden: ['lead.email', 'stops'], populate: ['lead'] });
      expect(a.lead.label).toBe('ann');
      expect(a.lead).not.toHaveProperty('email');
      expect(a).not.toHaveProperty('stops');
      expect(a.guides[0].email).toBe('ann@example.com');
    });

    test('keeps to fields', async () => {
      expect(await list('fields=label,-_id')).toEqual([{ label: 'a' }, { label: 'b' }]);
      const [a] = await list('fields=-guides');
      expect(a).not.toHaveProperty('guides');
      expect(a.lead.label).toBe('ann');
    });

    test('keeps to fields inside a populate that the client asked for', async () => {
      const [a] = await list('populate=lead&fields=lead.label', { populate: ['lead'] });
      expect(a.lead).toEqual({ _id: String(ann), label: 'ann' });
    });
  });

  test('is under the rules in a chained findOne', async () => {
    expect(asJson(await Tour.apiQuery('label=a').findOne()).lead).not.toHaveProperty('pay');
    expect((await Tour.apiQuery('label=b').findOne()).lead).toBeNull();
  });

  test("stays plain in the app's own find", async () => {
    await Tour.apiQuery();
    const { lead } = await Tour.findOne({ label: 'b' });
    expect(lead).toMatchObject({ label: 'banned', pay: 'SECRET' });
  });
});

test("a cursor cannot wait to check a post hook's documents, so it gives their ids", async () => {
  const [a, b] = asJson(await streamed(ByPostHook.apiQuery()));
  expect({ leadOfA: a.lead, leadOfB: b.lead }).toEqual({
    leadOfA: String(ann),
    leadOfB: String(banned),
  });
});

describe.each(['pre', 'post'])('a virtual that a %s hook populates', (when) => {
  const Tour = tours((schema) => {
    schema.virtual('leader', { ref: User.modelName, localField: 'lead', foreignField: '_id' });
    schema.set('toJSON', { virtuals: true });
    schema[when]('find', async function (found) {
      if (when === 'pre') this.populate('leader');
      else await this.model.populate(found, 'leader');
    });
  });

  test.each([false, true])('is under the rules, with lean: %s', async (lean) => {
    const [a, b] = asJson(await Tour.apiQuery('', { lean }));
    expect(a.leader.map(({ label, pay }) => [label, pay])).toEqual([['ann', undefined]]);
    expect(b.leader).toEqual([]);
    expect(asJson(await Tour.apiQuery('fields=lead', { lean }))[0]).not.toHaveProperty('leader');
  });
});

describe("a hook's own select", () => {
  const Tour = tours((schema) =>
    schema.pre('find', function () {
      this.populate({ path: 'lead', select: 'label pay -_id' });
    }),
  );

  test('holds, but cannot bring a hidden path in', async () => {
    expect(asJson(await Tour.apiQuery())[0].lead).toEqual({ label: 'ann' });
  });
});

describe('a populate that the app chains on by hand', () => {
  const Tour = tours((schema) =>
    schema.pre('find', function () {
      this.populate('guides');
    }),
  );

  test.each([
    ['awaited', (query) => query],
    ['lean', (query) => query.lean()],
    ['cloned', (query) => query.clone()],
    ['streamed', streamed],
  ])("stays plain Mongoose beside a hook's: %s", async (_, run) => {
    const [, b] = asJson(await run(Tour.apiQuery().populate('lead')));
    expect(b.lead).toMatchObject({ label: 'banned', pay: 'SECRET' });
    expect(b.guides.map(({ label, pay }) => [label, pay])).toEqual([['ann', undefined]]);
  });
});
