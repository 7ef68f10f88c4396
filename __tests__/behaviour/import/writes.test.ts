import mongoose from 'mongoose';
import { apiError } from 'mongoose-api-query/api';
import { objectId, useDatabase } from '../../support/database';
import { BOSS_TICKET, OWN_TICKET, THEIR_PROJECT, useDesk } from '../../support/desk';
import { EVERY_OPERATION, resource } from '../../support/http';

const db = useDatabase();

const CSV = { 'content-type': 'text/csv' };
const operations = [...EVERY_OPERATION, 'import'];
const NONE = { created: 0, updated: 0, unchanged: 0, skipped: 0 };

async function shop({ options = {}, prepare = undefined, docs = [] } = {}) {
  const schema = new mongoose.Schema(
    {
      org: String,
      name: { type: String, required: true },
      email: { type: String, unique: true, sparse: true, lowercase: true },
      price: { type: Number, min: 0 },
      paid: Boolean,
      role: { type: String, default: 'user' },
      password: { type: String, select: false, minlength: 8 },
      lines: [{ _id: false, qty: { type: Number, max: 9 } }],
    },
    { timestamps: true },
  );
  prepare?.(schema);
  const Model = db.define(schema);
  await Model.createIndexes();
  if (docs.length > 0) await Model.collection.insertMany(docs);
  const reported = [];
  const send = resource(Model, {
    operations,
    writable: ['name', 'email', 'price', 'paid', 'password', 'lines'],
    maxExport: 100,
    onError: (error) => reported.push(error),
    ...options,
  });
  const stored = () => Model.collection.find().sort('name').toArray();
  return {
    Model,
    send,
    reported,
    stored,
    names: async () => (await stored()).map(({ name }) => name),
    load: (file, query = '') => send('POST', `/import?${query}`, file, CSV),
  };
}

const messagesOf = ({ body }) => body.issues.map(({ message }) => message);
const placesOf = ({ body }) => body.issues.map(({ row, param, code }) => ({ row, param, code }));

/** Notes each run of a hook, by the record's name. */
const noting = (runs) => (schema) => {
  for (const [when, event] of [
    ['pre', 'validate'],
    ['pre', 'save'],
    ['post', 'save'],
  ])
    schema[when](event, function () {
      runs.push(`${when} ${event} ${this.name}`);
    });
};

describe.each([
  ['with no documents', undefined],
  ['with hooks', noting([])],
])('an import %s', (_, prepare) => {
  test('stores what a JSON create stores', async () => {
    const { load, send, stored } = await shop({ prepare, options: { set: { org: 'a' } } });
    await send('POST', '', { name: 'Al', email: 'A@x', price: 2, lines: [{ qty: 1 }] });
    const answer = await load('name,email,price,lines,org\nBo,B@x,2,"[{""qty"":1}]",b\n');
    expect(answer.body).toEqual({ ...NONE, created: 1 });
    const [al, bo] = await stored();
    const own = { _id: bo._id, createdAt: expect.any(Date), updatedAt: expect.any(Date) };
    expect(bo).toEqual({ ...al, ...own, name: 'Bo', email: 'b@x' });
  });

  test('names the row, the header and the value of every fault, and stores nothing', async () => {
    const { load, names } = await shop({ prepare });
    const answer = await load(
      'Name,Price,Role,Lines\nAl,1,user,\n,cheap,,\nCy,-1,,\nDi,1,admin,\nEd,,,"[{""qty"":10}]"\n',
    );
    expect(answer.status).toBe(422);
    expect(messagesOf(answer)).toEqual([
      expect.stringMatching(/^Row 3, column "Price", value "cheap": expected a number/),
      'Row 3, column "Name": expected a value.',
      expect.stringMatching(/^Row 4, column "Price", value "-1": .*minimum/),
      'Row 5, column "Role", value "admin": expected an empty or unchanged cell, since this column cannot be changed.',
      expect.stringMatching(/^Row 6, column "Lines", .*maximum.*, at lines\.0\.qty\.$/),
    ]);
    expect(await names()).toEqual([]);
  });

  test('sends no write for a row that is only spelt in another way', async () => {
    const docs = [{ name: 'Al', email: 'a@x', paid: true, price: 1.5, role: 'user', lines: [] }];
    const { load, stored } = await shop({ prepare, docs, options: { set: { org: 'a' } } });
    const before = await stored();
    const answer = await load('name,email,paid,price\nAl,A@X,TRUE,1.50\n', 'match=name');
    expect(answer.body).toEqual({ ...NONE, unchanged: 1 });
    expect(await stored()).toEqual(before);
  });

  test('changes only the given values of an old record', async () => {
    const old = { _id: objectId(1), name: 'Al', paid: 'perhaps', legacy: [1], role: 'admin' };
    const { load, stored } = await shop({ prepare, docs: [old] });
    const answer = await load(`_id,role,price,paid\n${old._id},admin,3,\n`);
    expect(answer.body).toEqual({ ...NONE, updated: 1 });
    expect(await stored()).toMatchObject([{ ...old, price: 3 }]);
  });

  test("leaves another tenant's record alone, and lets none leave the scope", async () => {
    const docs = [{ name: 'Al', org: 'b', price: 1 }];
    const options = { scope: { org: 'a', price: { $lt: 10 } }, set: { org: 'a' } };
    const { load, stored } = await shop({ prepare, docs, options });
    const answer = await load('name,price\nAl,2\nBo,20\nCy,20\n', 'match=name&on_error=skip');
    expect(placesOf(answer)).toEqual(
      [3, 4].map((row) => ({ row, param: 'price', code: 'out_of_scope' })),
    );
    const prices = (await stored()).map(({ org, price }) => `${org} ${price}`);
    expect(prices.sort()).toEqual(['a 2', 'b 1']);
  });

  test('skips a row whose key another write has taken since the check', async () => {
    const { Model, names } = await shop({ prepare });
    const onProgress = ({ phase }) =>
      phase === 'checking' && Model.collection.insertOne({ name: 'Rival', email: 'b@x' });
    const file = 'name,email\nAl,a@x\nBo,b@x\nCy,c@x\n';
    const options = { writable: ['name', 'email'], onProgress };
    expect(await Model.apiImport(file, { on_error: 'skip' }, options)).toMatchObject({
      created: 2,
      skipped: 1,
      issues: [{ row: 3, param: 'email', code: 'conflict' }],
    });
    expect(await names()).toEqual(['Al', 'Cy', 'Rival']);
  });
});

describe('an edited export', () => {
  async function exported() {
    const all = await shop();
    await all.Model.create({ name: 'Al', price: 1 });
    const [header, row] = (await all.send('GET', '?format=csv')).body.trim().split('\r\n');
    return { ...all, header, row };
  }

  test('takes a copied row with no id for a new record, and can be loaded twice', async () => {
    const { load, header, row, stored } = await exported();
    const copy = row.replace(/[\da-f]{24}/, '').replace('Al', 'Bo');
    const edited = `${header}\n${row.replace(',1,', ',2,')}\n`;
    expect((await load(`${edited}${copy}\n`)).body).toEqual({ ...NONE, created: 1, updated: 1 });
    expect((await load(edited)).body).toEqual({ ...NONE, unchanged: 1 });
    expect(await stored()).toMatchObject([{ price: 2 }, { name: 'Bo', price: 1 }]);
  });

  test('refuses an id that no record has, unless ids are writable', async () => {
    const file = `_id,name\n${objectId(7)},Al\n`;
    const refused = await (await shop()).load(file);
    expect(placesOf(refused)).toEqual([{ row: 2, param: '_id', code: 'not_found' }]);
    const { load, stored } = await shop({ options: { writable: ['_id', 'name'] } });
    await load(file);
    expect(await stored()).toMatchObject([{ _id: objectId(7), name: 'Al' }]);
  });
});

describe('issues', () => {
  test('are capped, and the others are counted', async () => {
    const { load } = await shop();
    const file = `name,price\n${'Al,cheap\n'.repeat(130)}`;
    for (const query of ['', 'on_error=skip']) {
      const { issues, moreIssues } = (await load(file, query)).body;
      expect({ listed: issues.length, moreIssues }).toEqual({ listed: 100, moreIssues: 30 });
    }
  });

  test('never quote a secret, and no count tells whether one was guessed', async () => {
    const { load } = await shop({ docs: [{ name: 'Al', password: 'open sesame' }] });
    const refused = await load('name,password\nBo,hunter2\n');
    expect(messagesOf(refused)).toEqual([
      'Row 2, column "password": expected at least 8 characters.',
    ]);
    expect((await load('name,password\nAl,open sesame\n', 'match=name')).body.updated).toBe(1);
  });

  test('name a required path that has no column', async () => {
    const { body } = await (await shop()).load('price\n1\n');
    expect(body.issues).toMatchObject([{ param: 'name', hint: 'The file has no column "name".' }]);
  });
});

describe('hooks', () => {
  test('run once for each row that is stored, and a dry run only validates', async () => {
    const runs = [];
    const { load, names } = await shop({
      prepare: noting(runs),
      docs: [{ name: 'Al', price: 1 }, { name: 'Cy' }],
    });
    const file = 'name,price\nAl,1.0\nBo,2\nCy,3\n';
    const dry = await load(file, 'match=name&dry_run=true');
    expect(runs.splice(0).sort()).toEqual(['pre validate Bo', 'pre validate Cy']);
    expect(await names()).toEqual(['Al', 'Cy']);
    expect((await load(file, 'match=name')).body).toEqual(dry.body);
    expect(runs.sort()).toEqual(
      ['post save', 'pre save', 'pre validate'].flatMap((hook) => [`${hook} Bo`, `${hook} Cy`]),
    );
  });

  test('that validate run again for the rows that do not fit in memory', async () => {
    let [validations, saves] = [0, 0];
    const { load, Model } = await shop({
      prepare(schema) {
        schema.pre('validate', () => void validations++);
        schema.pre('save', () => void saves++);
      },
    });
    const rows = Array.from({ length: 12 }, (_, n) => `${'x'.repeat(900_000)},${n}\n`);
    expect((await load(`name,price\n${rows.join('')}`)).body).toEqual({ ...NONE, created: 12 });
    expect({ saves, prices: (await Model.distinct('price')).length }).toEqual({
      saves: 12,
      prices: 12,
    });
    expect(validations).toBeGreaterThan(12);
    expect(validations).toBeLessThan(24);
  });

  const failsAt = (name) => (schema) =>
    schema.pre('save', function () {
      if (this.name === name) throw new Error('private words');
    });
  const FIVE = 'name\nA\nB\nC\nD\nE\n';
  const options = { limits: { bulk: 2 } };

  test('that fail midway leave an answer that says how many rows were stored', async () => {
    const { load, names, reported } = await shop({ prepare: failsAt('D'), options });
    const answer = await load(FIVE);
    expect(answer).toMatchObject({ status: 500, body: { count: 2 } });
    expect(messagesOf(answer)).toEqual([
      'Row 5: the server failed to store this row.',
      'The import stopped after 2 row(s) had been stored: 2 created and 0 updated.',
    ]);
    expect(await names()).toEqual(['A', 'B']);
    expect(reported).toMatchObject([{ message: 'private words' }]);
  });

  test('that fail cost only their own row under on_error=skip', async () => {
    const { load, names, reported } = await shop({ prepare: failsAt('D'), options });
    const { body } = await load(FIVE, 'on_error=skip');
    expect(body).toMatchObject({ created: 4, skipped: 1, issues: [{ row: 5 }] });
    expect(await names()).toEqual(['A', 'B', 'C', 'E']);
    expect(reported).toMatchObject([{ message: 'private words' }]);
  });

  test('cannot take a record out of the scope', async () => {
    const prepare = (schema) =>
      schema.pre('save', function () {
        this.org = this.name === 'B' ? 'b' : 'a';
      });
    const { load, names } = await shop({ prepare, options: { scope: { org: 'a' } } });
    const answer = await load('name\nA\nB\n', 'on_error=skip');
    expect(placesOf(answer)).toEqual([{ row: 3, param: '', code: 'out_of_scope' }]);
    expect(await names()).toEqual(['A']);
  });
});

describe('between checking and storing', () => {
  const writable = ['name', 'price'];

  test('a changed record keeps its other changes, and a deleted one is named', async () => {
    const { Model, stored } = await shop({ docs: [{ name: 'Al' }, { name: 'Bo' }] });
    async function onProgress({ phase }) {
      if (phase !== 'checking') return;
      await Model.collection.updateOne({ name: 'Al' }, { $set: { paid: true, __v: 4 } });
      await Model.collection.deleteOne({ name: 'Bo' });
    }
    const params = { match: 'name', on_error: 'skip' };
    const result = await Model.apiImport('name,price\nAl,1\nBo,2\n', params, {
      writable,
      onProgress,
    });
    expect(result).toMatchObject({
      updated: 1,
      skipped: 1,
      issues: [{ row: 3, code: 'conflict' }],
    });
    expect(await stored()).toMatchObject([{ name: 'Al', price: 1, paid: true, __v: 5 }]);
  });

  test.each([
    ['another version', { name: 'Bo' }, { __v: 4 }, { updated: 3 }, ['a@x', 'b@x', 'c@x']],
    [
      'a key taken',
      { name: 'Di' },
      { email: 'b@x' },
      { updated: 2, issues: [{ row: 3 }] },
      ['a@x', undefined, 'c@x'],
    ],
  ])('updates go together, and survive %s just before', async (_, filter, $set, result, emails) => {
    const docs = ['Al', 'Bo', 'Cy', 'Di'].map((name) => ({ name, role: 'user', lines: [] }));
    const { Model, load, stored } = await shop({ docs });
    const bulkWrite = Model.collection.bulkWrite.bind(Model.collection);
    jest.spyOn(Model.collection, 'bulkWrite').mockImplementationOnce(async (...given) => {
      await Model.collection.updateOne(filter, { $set });
      return bulkWrite(...given);
    });
    const answer = await load('name,email\nAl,a@x\nBo,b@x\nCy,c@x\n', 'match=name&on_error=skip');
    expect(answer.body).toMatchObject(result);
    expect((await stored()).slice(0, 3).map(({ email }) => email)).toEqual(emails);
    expect(await Model.collection.findOne({ ...filter, __v: { $in: [null, 5] } })).not.toBeNull();
    expect(Model.collection.bulkWrite).toHaveBeenCalled();
  });

  test('progress is told for each batch, and a signal stops the checking', async () => {
    const { Model, names } = await shop();
    const [file, limits, told] = ['name\nA\nB\nC\n', { bulk: 2 }, []];
    const leaving = new AbortController();
    const stopped = { writable, limits, signal: leaving.signal, onProgress: () => leaving.abort() };
    await expect(Model.apiImport(file, {}, stopped)).rejects.toMatchObject({ name: 'AbortError' });
    expect(await names()).toEqual([]);
    await Model.apiImport(file, {}, { writable, limits, onProgress: (one) => told.push(one) });
    expect(told).toEqual(
      ['checking', 'storing'].flatMap((phase) => [2, 3].map((done) => ({ phase, done, total: 3 }))),
    );
  });

  test('the limit of a body holds for a row, not for the file', async () => {
    const { load, names } = await shop({ options: { limits: { bodyBytes: 50 } } });
    const rows = [40, 60, 45].map((length) => 'x'.repeat(length));
    const answer = await load(`name\n${rows.join('\n')}\n`, 'on_error=skip');
    expect(messagesOf(answer)).toEqual(['Row 3: expected at most 50 bytes in a row.']);
    expect(await names()).toEqual([rows[0], rows[2]]);
  });
});

describe('in an API', () => {
  const { desk, Ticket } = useDesk(db);
  const titles = async () => (await Ticket.find().sort('title').lean()).map(({ title }) => title);

  test("each row is held to the caller's access for its operation", async () => {
    const { clerk } = desk({ tickets: { operations } });
    const file = `_id,title,project\n${OWN_TICKET},mine,\n${BOSS_TICKET},seized,\n,new,\n,spy,${THEIR_PROJECT}\n`;
    const answer = await clerk('POST', '/tickets/import?on_error=skip', file, CSV);
    expect(placesOf(answer)).toEqual([
      { row: 3, param: '_id', code: 'not_allowed' },
      { row: 5, param: 'project', code: 'invalid_value' },
    ]);
    expect(await titles()).toEqual(['mine', 'new', 'stray', 'theirs']);
    expect(await Ticket.findOne({ title: 'new' })).toMatchObject({ org: 'a', owner: 'clerk' });
  });

  test('beforeWrite may refuse a row, and the later hooks see only what is stored', async () => {
    const seen = [];
    const hooks = {
      beforeWrite({ doc }) {
        if (doc.title === 'rude') throw apiError(403, 'Mind your words.', { param: 'title' });
        doc.note = 'seen';
      },
      afterWrite: ({ doc }) => seen.push(`afterWrite ${doc.title}`),
      afterCommit: ({ doc }) => seen.push(`afterCommit ${doc.title}`),
    };
    const { boss } = desk({ tickets: { operations, ...hooks } });
    const load = (query) => boss('POST', `/tickets/import?${query}`, 'Title\nkind\nrude\n', CSV);
    expect(messagesOf(await load(''))).toEqual([
      'Row 3, column "Title", value "rude": Mind your words.',
    ]);
    await load('on_error=skip&dry_run=true');
    expect(seen).toEqual([]);
    await load('on_error=skip');
    expect(seen).toEqual(['afterWrite kind', 'afterCommit kind']);
    expect(await Ticket.find({ note: 'seen' }).lean()).toMatchObject([{ title: 'kind' }]);
  });
});
