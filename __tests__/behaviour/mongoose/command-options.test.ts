import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { major, useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const db = useDatabase();
const Keeper = db.model({ name: String }, { k: { name: 'k' } });

function hooked(hook) {
  const keeper = { type: 'ObjectId', ref: Keeper.modelName };
  const schema = new mongoose.Schema({ kind: String, age: Number, keeper });
  schema.index({ age: 1 }, { sparse: true });
  schema.pre('find', function () {
    hook(this);
  });
  const documents = { a: { kind: 'x', age: 1 }, b: { kind: 'x', age: 2 }, c: { kind: 'y' } };
  return db.model(schema, documents, { facets: ['kind'], populate: ['keeper'] });
}

describe.each([
  ['hint', (query) => query.hint({ age: 1 })],
  [
    'let',
    (query) =>
      query.setOptions({ let: { kind: 'x' } }).and([{ $expr: { $in: ['$kind', ['$$kind']] } }]),
  ],
  ['$where expression', (query) => query.$where('this.age > 0;')],
  ['$where body', (query) => query.$where('var age = obj.age; return age;')],
  ['$where function', (query) => query.or([{ $where: 'function () { return this.age; }' }])],
])("a hook's %s", (_, hook) => {
  const Beast = hooked(hook);

  test('holds in the total, the facets and the groups', async () => {
    expect(await Beast.apiPage('facets=kind&per_page=1')).toMatchObject({
      total: 2,
      facets: { kind: [{ value: 'x', count: 2 }] },
    });
    expect((await Beast.apiAggregate('group_by=kind')).data).toEqual([{ kind: 'x', count: 2 }]);
  });

  test('stays out of a look-up in another collection', async () => {
    await Beast.updateOne({ label: 'a' }, { keeper: (await Keeper.findOne())._id });
    expect(await Beast.apiPage('keeper.name=k')).toMatchObject({
      total: 1,
      data: [{ label: 'a' }],
    });
  });
});

/** Runs `use` with the model on a second connection, opened with `options`. */
async function reconnected(Model, options, use) {
  const settings = { ...options, dbName: db.connection.name };
  const connection = mongoose.createConnection(process.env.TEST_MONGODB_URI, settings);
  try {
    await connection.asPromise();
    await use(connection.model('Again', Model.schema, Model.collection.collectionName));
  } finally {
    await connection.close();
  }
}

describe("the driver's settings", () => {
  const Account = db.define({ n: Number, big: BigInt }, { facets: ['n', 'big'] });
  const { Long } = mongoose.mongo;
  const row = () => ({ n: Long.fromNumber(5), big: Long.fromString('9007199254740993') });
  beforeAll(() => Account.collection.insertMany([row(), row()]));

  test('useBigInt64 leaves each figure its declared type', () =>
    reconnected(Account, { useBigInt64: true }, async (Model) => {
      const { total, facets } = await Model.apiPage('facets=n,big', { lean: true });
      expect({ total, facet: facets.n }).toEqual({ total: 2, facet: [{ value: 5, count: 2 }] });
      expect(String(facets.big[0].value)).toBe('9007199254740993');
      const [group] = (await Model.apiAggregate('group_by=n&aggregate=sum(n),sum(big)')).data;
      expect(Object.values(group).map((value) => `${typeof value} ${value}`)).toEqual([
        'number 5',
        'number 10',
        'bigint 18014398509481986',
      ]);
      expect((await Model.apiExplain('n=5')).docsExamined).toBe(2);
    }));

  // The driver of Mongoose 7 has no `timeoutMS`, and that of Mongoose 9 ignores it.
  test('apiExplain works under a time limit on the connection', () =>
    reconnected(
      Account,
      major === 8 ? { timeoutMS: 9000 } : { socketTimeoutMS: 9000 },
      async (Model) => {
        expect((await Model.apiExplain('n=5')).docsExamined).toBe(2);
      },
    ));
});

describe('apiExplain', () => {
  const Source = db.model(
    { kind: { type: String, index: true } },
    { a: { kind: 'x' }, b: { kind: 'y' } },
  );
  const over = (name, definition) =>
    db.connection.model(name, new mongoose.Schema(definition).plugin(apiQuery), name);

  test('reads a view that groups', async () => {
    const pipeline = [{ $match: { kind: 'x' } }, { $group: { _id: '$label', n: { $sum: 1 } } }];
    await db.connection.createCollection('kinds', { viewOn: Source.collection.name, pipeline });
    expect(await over('kinds', { _id: String, n: Number }).apiExplain('n=1')).toMatchObject({
      index: 'kind_1',
      docsExamined: 1,
      suggestedIndex: null,
    });
  });

  test('reads a time series', async () => {
    await db.connection.createCollection('readings', { timeseries: { timeField: 'at' } });
    const Reading = over('readings', { at: Date, n: Number });
    await Reading.create({ at: new Date(0), n: 1 });
    expect(await Reading.apiExplain('n=1&sort_by=at')).toMatchObject({ docsExamined: 1 });
  });
});

describe('the commands', () => {
  const Year = db.model(
    { name: String, 2024: Number, secret: { type: String, select: false } },
    { a: { name: 'b', 2024: 1 }, b: { name: 'a', 2024: 2 } },
  );
  const exported = async () =>
    (await direct(Year, { maxExport: 5 })('?format=csv&fields=label,-_id')).text();

  test('sort a pipeline in the order given, with a path named like an integer', async () => {
    const { data } = await Year.apiAggregate('sort_by=name,2024', { pipeline: [{ $limit: 5 }] });
    expect(data.map(({ label }) => label)).toEqual(['b', 'a']);
  });

  test('hold nothing that Amazon DocumentDB refuses and has an equal', async () => {
    const sent = await db.commands(async () => {
      await exported();
      await Year.apiAggregate('group_by=name&aggregate=distinct(label)');
      await Year.apiAggregate('', { pipeline: [{ $unwind: '$name' }, { $sort: { name: 1 } }] });
    });
    expect(JSON.stringify(sent.map(({ pipeline }) => pipeline))).not.toMatch(
      /\$replaceWith|\$unset/,
    );
    expect(sent.filter(({ find }) => find).map(({ allowDiskUse }) => allowDiskUse)).toEqual([
      undefined,
    ]);
  });

  test('ask for the disk once the sort of an export needs it', async () => {
    const spy = jest.spyOn(Year.collection, 'find').mockReturnValueOnce({
      hasNext: () =>
        Promise.reject(Object.assign(new Error('Sort exceeded memory'), { code: 292 })),
    });
    const sent = await db.commands(async () => expect(await exported()).toContain('a\r\nb\r\n'));
    spy.mockRestore();
    expect(sent.find(({ find }) => find).allowDiskUse).toBe(true);
  });
});
