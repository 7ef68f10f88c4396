import apiQuery from 'mongoose-api-query';
import { alteredMongoose } from '../../support/altered-mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const db = useDatabase();
const [red, closed, ann, bo] = [1, 2, 3, 4].map(objectId);
const stored = () => db.connection.collection('players').find().toArray();

beforeEach(async () => {
  const [teams, players] = ['teams', 'players'].map((name) => db.connection.collection(name));
  await Promise.all([teams.deleteMany({}), players.deleteMany({})]);
  await teams.insertMany([
    { _id: red, name: 'Red', open: true, code: 'HIDDEN' },
    { _id: closed, name: 'OUTSIDE', open: false, code: 'HIDDEN' },
  ]);
  await players.insertMany([
    { _id: ann, name: 'Ann', tenant: 'a', pin: 'HIDDEN', teams: [red, closed] },
    { _id: bo, name: 'OUTSIDE', tenant: 'b', pin: 'HIDDEN', teams: [red] },
  ]);
});

/** An app whose hooks drop the filter and the projection, so that only the guards keep the rules. */
function appOn(alter, prepare?) {
  const { mongoose, altered } = alteredMongoose(alter);
  const connection = mongoose.createConnection();
  connection.setClient(db.connection.getClient());
  const database = connection.useDb(db.connection.name);
  function define(name, paths, options) {
    const schema = new mongoose.Schema(paths, { autoCreate: false, autoIndex: false });
    schema.pre(/^(?:find|count|distinct|updateMany|deleteMany)/, function () {
      this.setQuery({});
    });
    schema.pre(/^find/, function () {
      this.projection({});
    });
    prepare?.(schema, mongoose);
    return database.model(name, schema.plugin(apiQuery, options));
  }
  define(
    'Team',
    { name: String, open: Boolean, code: String },
    { hidden: ['code'], scope: { open: true } },
  );
  const Player = define(
    'Player',
    { name: String, tenant: String, pin: String, teams: [{ type: 'ObjectId', ref: 'Team' }] },
    { hidden: ['pin'], scope: { tenant: 'a' }, populate: ['teams'], writable: ['name'] },
  );
  return { Player, altered };
}

async function drain(cursor) {
  const documents = [];
  for await (const document of cursor) documents.push(document);
  return documents;
}

const CHAINED = {
  exec: (Player) => Player.apiQuery(''),
  lean: (Player) => Player.apiQuery('').lean(),
  findOne: (Player) => Player.apiQuery('').findOne(),
  clone: (Player) => Player.apiQuery('').clone(),
  toConstructor: (Player) => Player.apiQuery('').toConstructor()(),
  cursor: (Player) => drain(Player.apiQuery('').cursor()),
  populate: (Player) => Player.apiQuery('populate=teams'),
  distinct: (Player) => Player.apiQuery('').distinct('pin'),
  count: (Player) => Player.apiQuery('').countDocuments(),
  updateMany: (Player) => Player.apiQuery('').updateMany({}, { name: 'Changed' }),
};
const READS = {
  apiPage: (Player) => Player.apiPage('populate=teams'),
  apiAggregate: (Player) => Player.apiAggregate('group_by=name'),
  apiGet: (Player) => Player.apiGet(String(ann)),
  handler: async (Player) => (await direct(Player)('?populate=teams')).json(),
};
const WRITES = {
  apiCreate: (Player) => Player.apiCreate({ name: 'Cy' }, { set: { tenant: 'a' } }),
  apiUpdate: (Player) => Player.apiUpdate(String(ann), { name: 'Changed' }),
  apiDelete: (Player) => Player.apiDelete(String(ann)),
};

/** For each call: the fault that it names in Mongoose, or else whether its answer keeps the rules. */
async function outcomes(Player, calls) {
  const found = {};
  for (const [name, call] of Object.entries<(model) => unknown>(calls)) {
    try {
      const answer = JSON.stringify(await call(Player)) ?? '';
      found[name] = /HIDDEN|OUTSIDE/.test(answer) ? `leaks ${answer}` : 'keeps the rules';
    } catch (error) {
      const fault = /^apiQuery: this version of Mongoose (.*), so access rules cannot hold\.$/;
      found[name] = fault.exec(error.message)?.[1] ?? error.message;
    }
  }
  return found;
}

const each = (calls, outcome) =>
  Object.fromEntries(Object.keys(calls).map((key) => [key, outcome]));

/** Renames a property throughout Mongoose, which itself works as before. */
const rename = (name) => (source) =>
  source.replace(
    new RegExp(`(?<![\\w$/])${name.replaceAll('$', '\\$')}(?![\\w$])`, 'g'),
    (found) => `${found}Renamed`,
  );

test('an unaltered copy of Mongoose answers every call', async () => {
  const calls = { ...CHAINED, ...READS, ...WRITES };
  const { Player } = appOn((source) => source);
  expect(await outcomes(Player, calls)).toEqual(each(calls, 'keeps the rules'));
});

describe('a private part that is renamed', () => {
  test.each([
    ['Model.Query', (source) => source.replace(/\b(this|[mM]odel|d)\.Query\b/g, '$1.Finder')],
    ['Query#_queryMiddleware', rename('_queryMiddleware')],
    ['Query#op', rename('op')],
    ['Query#_distinct', rename('_distinct')],
    ['Query#_fields', rename('_fields')],
    ['Query#_applyPaths', rename('_applyPaths')],
    ['Query#_optionsForExec', rename('_optionsForExec')],
    ['Query#_find', rename('_find')],
    ['Query#_transforms', rename('_transforms')],
    ['Query#_hooks', rename('_hooks')],
    ['Query#mongooseCollection', rename('mongooseCollection')],
    ['Query#_collection', rename('_collection')],
    ['Document#$__', rename('$__')],
    ['Document#$init', rename('$init')],
    ['Document#_doc', rename('_doc')],
    ['Document#$$populatedVirtuals', rename('$$populatedVirtuals')],
    ['MongooseArray#__array', rename('__array')],
    ['Schema#s.hooks', (source) => source.replace(/\.s\b(?=\.hooks| = )/g, '.state')],
    ['Schema#callQueue', rename('callQueue')],
    ['Schema#discriminatorMapping', rename('discriminatorMapping')],
    ['SchemaType#$isMongooseArray', rename('$isMongooseArray')],
    [
      'SchemaType#embeddedSchemaType',
      (source) => source.replaceAll('embeddedSchemaType', 'element'),
    ],
    ['SchemaType#$__schemaType', rename('$__schemaType')],
  ])('%s stops every call before a command is sent', async (part, alter) => {
    const { Player } = appOn(alter);
    const calls = { ...CHAINED, ...READS, ...WRITES };
    let found;
    const sent = await db.commands(async () => (found = await outcomes(Player, calls)));
    expect({ found, sent }).toEqual({ found: each(calls, `has no ${part}`), sent: [] });
  });

  test.each([
    ['Document#$__.activePaths', rename('activePaths')],
    ['Document#$__reset', rename('$__reset')],
    ['Subdocument#$__fullPath', rename('$__fullPath')],
    ['Subdocument#$setIndex', rename('$setIndex')],
    ['MongooseArray#$schema', rename('$schema')],
    ['Schema#$timestamps', rename('$timestamps')],
    [
      "collection on a model's documents",
      (source) => source.replaceAll('mongoose#Model#collection', 'renamed'),
    ],
  ])('%s stops writes, and reads go on', async (part, alter) => {
    const { Player } = appOn(alter);
    const before = await stored();
    expect(await outcomes(Player, { ...READS, ...WRITES })).toEqual({
      ...each(READS, 'keeps the rules'),
      ...each(WRITES, `has no ${part}`),
    });
    expect(await stored()).toEqual(before);
  });
});

/** Keeps a method under its name, while Mongoose calls it by another. */
const bypass = (name) => (source) =>
  rename(name)(source).replace(
    /^module\.exports = Query;$/m,
    (found) => `Query.prototype.${name} = Query.prototype.${name}Renamed; ${found}`,
  );

const bypassCollection = (source) =>
  source.replace(
    /this\.(?:mongooseCollection|_collection\.collection)(?=\.\s*(?:find|count|distinct))/g,
    'this.model.collection',
  );

describe('a private part that is still there, but no longer used', () => {
  test('Query#_optionsForExec stops each chained command before it is sent', async () => {
    const { Player } = appOn(bypass('_optionsForExec'));
    let found;
    const sent = await db.commands(async () => (found = await outcomes(Player, CHAINED)));
    expect({ found, sent }).toEqual({
      found: each(CHAINED, 'does not call Query#_optionsForExec'),
      sent: [],
    });
  });

  test.each([
    ['_optionsForExec', 'has no Query#_optionsForExec'],
    ['_find', expect.stringContaining('the query did not reach its collection')],
  ])('Query#%s stops the reads that run hooks', async (name, outcome) => {
    // Mongoose 7 makes a step's name from the operation's.
    const { Player } = appOn((source) =>
      bypass(name)(source).replace(
        "'_' + this.op;",
        `('_' + this.op).replace(/^${name}$/, '$$&Renamed');`,
      ),
    );
    const { handler, ...statics } = READS;
    expect(await outcomes(Player, statics)).toEqual(each(statics, outcome));
    expect(await outcomes(Player, { handler })).toEqual({ handler: outcome });
  });

  test('Query#_applyPaths stops whatever has a projection', async () => {
    const { Player } = appOn(bypass('_applyPaths'));
    const { distinct, count, updateMany, ...finds } = CHAINED;
    expect(await outcomes(Player, CHAINED)).toEqual({
      ...each(finds, 'does not call Query#_applyPaths'),
      ...each({ distinct, count, updateMany }, 'keeps the rules'),
    });
  });

  test("a step that only a populate's query skips stops that query", async () => {
    const { Player } = appOn(
      (source) => source,
      (schema, mongoose) =>
        schema.pre('find', function () {
          if (this.model.modelName === 'Team')
            this._optionsForExec = mongoose.Query.prototype._optionsForExec;
        }),
    );
    const { exec, populate } = CHAINED;
    expect(await outcomes(Player, { exec, populate })).toEqual({
      exec: 'keeps the rules',
      populate: 'does not call Query#_optionsForExec',
    });
  });

  test('Query#_distinct stops a distinct that lists another path', async () => {
    const { Player } = appOn((source) =>
      source.replace(/distinct\(this\._distinct,/, "distinct('pin',"),
    );
    const distinct = () => Player.apiQuery('').distinct('name');
    expect(await outcomes(Player, { distinct })).toEqual({
      distinct: 'does not keep Query#_distinct',
    });
  });

  test('Query#op stops a find that calls itself something else', async () => {
    const { Player } = appOn(
      (source) => source,
      (schema) =>
        schema.pre('find', function () {
          const find = this._find;
          this._find = this._read = () => find.call(Object.assign(this, { op: 'read' }));
        }),
    );
    const { exec, clone } = CHAINED;
    expect(await outcomes(Player, { exec, clone })).toEqual(
      each({ exec, clone }, 'does not keep Query#op'),
    );
  });

  test('with the collection bypassed too, no result of a lost filter leaves', async () => {
    const { Player } = appOn((source) => bypassCollection(bypass('_optionsForExec')(source)));
    const { exec, lean, findOne, clone, cursor, populate, distinct } = CHAINED;
    const reads = { exec, lean, findOne, clone, cursor, populate, distinct };
    expect(await outcomes(Player, reads)).toEqual(
      each(reads, 'does not call Query#_optionsForExec'),
    );
  });

  test('Query#mongooseCollection takes no rule with it', async () => {
    const { Player, altered } = appOn(bypassCollection);
    expect(altered).toBeGreaterThan(0);
    expect(await outcomes(Player, CHAINED)).toEqual(each(CHAINED, 'keeps the rules'));
  });
});

test('a cache that answers by itself skips those steps, and its answer is still filtered', async () => {
  const { Player } = appOn(
    (source) => source,
    (schema, mongoose) =>
      schema.pre('find', () =>
        Promise.reject(mongoose.skipMiddlewareFunction([{ name: 'Cached', pin: 'HIDDEN' }])),
      ),
  );
  expect(await Player.apiQuery('').lean()).toEqual([{ name: 'Cached' }]);
});
