import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { BOSS_TICKET, OWN_TICKET, THEIR_TICKET, useDesk } from '../../support/desk';
import { counts, CSV, fault, faultsOf, importer, WITH_IMPORT } from '../../support/import-look-ups';

const db = useDatabase();
const PEOPLE = { email: { type: String, lowercase: true, trim: true }, n: Number };
const TWO = [
  { _id: objectId(1), email: 'al@x', n: 1 },
  { _id: objectId(2), email: 'bo@x', n: 2 },
];

describe('match', () => {
  it('runs the setters, matches whole values only, and creates for an empty key', async () => {
    const { load, stored } = await importer(db, PEOPLE, TWO);
    const { body } = await load('email,n\n AL@X ,5\nbo,6\n,7\n,8\n', 'match=email');
    expect(body).toEqual(counts({ updated: 1, created: 3 }));
    expect((await stored('n')).sort()).toEqual([2, 5, 6, 7, 8]);
  });

  it.each([
    ['a number', Number, 1.5, '1.50'],
    ['a decimal', 'Decimal128', '1.50', '1.5'],
    ['a long integer', 'BigInt', 9007199254740993n, '9007199254740993'],
    ['a date', Date, new Date('2024-03-13'), '13.03.2024'],
    ['an id', 'ObjectId', objectId(7), objectId(7).toHexString().toUpperCase()],
    ['a UUID', 'UUID', '09190f70-3d30-11e5-8814-0f4df9a59c41', '09190F703D3011E588140F4DF9A59C41'],
    ['guarded text', String, '=1+1', "'=1+1"],
    ['text that only looks guarded', String, "'=1+1", "''=1+1"],
    ['the word null', String, 'null', 'null'],
  ])('compares %s as the server does', async (_, type, key, cell) => {
    const { load, stored } = await importer(db, { key: type, n: Number }, [{ key, n: 1 }]);
    expect((await load(`key,n\n${cell},2\n`, 'match=key')).body).toEqual(counts({ updated: 1 }));
    expect(await stored('n')).toEqual([2]);
  });

  it("follows the schema's collation, and leaves the key as it is spelt", async () => {
    const collation = { locale: 'en', strength: 1 };
    const schema = new mongoose.Schema({ name: String, n: Number }, { collation });
    const { load, all } = await importer(db, schema, [{ name: 'José', n: 1 }]);
    const answer = await load('name,n\nJOSE,2\nZoë,3\nzoe,4\n', 'match=name&on_error=skip');
    expect(faultsOf(answer)).toEqual([fault(4, 'name', 'conflict', 'row 3')]);
    expect(await all()).toMatchObject([
      { name: 'José', n: 2 },
      { name: 'Zoë', n: 3 },
    ]);
  });

  it('refuses a value that several records have, however many, and still finds the others', async () => {
    const crowd = Array.from({ length: 300 }, () => ({ email: 'all@x', n: 0 }));
    const { load, Model } = await importer(db, PEOPLE, [...crowd, ...TWO]);
    const answer = await load('email,n\nall@x,9\nbo@x,9\n', 'match=email&on_error=skip');
    expect(faultsOf(answer)).toEqual([fault(2, 'email', 'conflict', 'several')]);
    expect(await Model.find({ n: 9 }).lean()).toMatchObject([{ email: 'bo@x' }]);
  });

  it('refuses two rows for one record, and keys that disagree', async () => {
    const { load, stored } = await importer(db, PEOPLE, TWO);
    const [al, bo] = [objectId(1), objectId(2)];
    const rows = [`${al},,5`, ',AL@x,6', `${bo},al@x,7`, `${bo},new@x,8`, `${objectId(9)},bo@x,9`];
    expect(faultsOf(await load(`_id,email,n\n${rows.join('\n')}\n`, 'match=email'))).toEqual([
      fault(3, 'email', 'conflict', 'row 2'),
      fault(4, 'email', 'conflict', 'same record as the column "_id"'),
      fault(5, 'email', 'conflict', 'same record as the column "_id"'),
      fault(6, '_id', 'conflict', 'same record as the column "email"'),
    ]);
    expect(await stored('n')).toEqual([1, 2]);
  });

  it('matches by the column of idPath by itself', async () => {
    const { load, stored } = await importer(db, PEOPLE, TWO, { idPath: 'email' });
    expect((await load('email,n\nbo@x,5\n')).body).toEqual(counts({ updated: 1 }));
    expect(await stored('n')).toEqual([1, 5]);
  });

  it('takes only a visible, filterable, single path that has a column', async () => {
    const definition = { ...PEOPLE, pin: String, tags: [String], zip: String };
    const options = { hidden: ['pin'], filterable: ['email', 'tags', 'zip'] };
    const { load } = await importer(db, definition, TWO, options);
    const refusal = async (path) => {
      const { status, body } = await load('email,n,pin,tags\nal@x,1,1,a\n', `match=${path}`);
      const [{ code, param, message, hint }] = body.issues;
      return { status, code, param, hint, message: message.replace(path, '…') };
    };
    expect(await refusal('pin')).toEqual(await refusal('pun'));
    expect(await refusal('pin')).toMatchObject({ status: 400, code: 'unknown_field' });
    expect((await refusal('n')).code).toBe('not_allowed');
    expect((await refusal('tags')).message).toMatch(/one value/);
    expect((await refusal('zip')).message).toMatch(/has a column for/);
  });

  it('does not find what the find hooks leave out', async () => {
    const schema = new mongoose.Schema({ ...PEOPLE, gone: Boolean, draft: Boolean });
    schema.pre('find', function () {
      this.where({ gone: { $ne: true } });
    });
    schema.post('find', (documents) => {
      documents.splice(0, documents.length, ...documents.filter(({ draft }) => !draft));
    });
    const { load, stored } = await importer(db, schema, [
      { _id: objectId(1), email: 'al@x', n: 1, gone: true },
      { _id: objectId(2), email: 'al@x', n: 2, draft: true },
      { _id: objectId(3), email: 'al@x', n: 3 },
    ]);
    expect((await load('email,n\nal@x,9\n', 'match=email')).body).toEqual(counts({ updated: 1 }));
    expect(await stored('n')).toEqual([1, 2, 9]);
  });

  it('sends as many commands for 200 rows as for 2', async () => {
    const people = Array.from({ length: 200 }, (_, n) => ({ email: `${n}@x`, n }));
    const { load } = await importer(db, PEOPLE, people);
    const sent = async (count) => {
      const file = `email,n\n${people
        .slice(0, count)
        .map(({ email }) => `${email},-1\n`)
        .join('')}`;
      const commands = await db.commands(async () => {
        expect((await load(file, 'match=email&dry_run=true')).body.updated).toBe(count);
      });
      return commands.length;
    };
    await sent(1);
    expect(await sent(200)).toBe(await sent(2));
  });
});

describe('a cell as it was exported', () => {
  it("changes nothing, whatever the app's code made of the value", async () => {
    const schema = new mongoose.Schema(
      {
        name: String,
        cents: { type: Number, get: (value) => `$${value / 100}` },
        card: String,
        note: String,
        plan: { type: String, default: 'free' },
      },
      {
        toJSON: {
          getters: true,
          transform: (_, { _id, card, ...json }) => ({ ...json, card: `…${card?.slice(-2)}` }),
        },
      },
    );
    schema.virtual('shout').get(function () {
      return this.name?.toUpperCase();
    });
    const options = { csv: { delimiter: ';', names: { name: 'Full name' } } };
    const { Model, send, load, all } = await importer(db, schema, [], options);
    await Model.collection.insertOne({ name: '-a,=b', cents: 150, card: '1234', note: 'a\n=b' });
    const before = await all();
    const { body: file } = await send('GET', '?format=csv');
    for (const saved of [file, file.replace('a\n', 'a\r\n')])
      expect((await load(saved)).body).toEqual(counts({ unchanged: 1 }));
    expect(await all()).toEqual(before);
  });

  it.each(['', 'populate=lead', 'populate=lead,fans', 'populate=fans.team'])(
    'changes nothing in an export with "%s"',
    async (query) => {
      const ref = ({ modelName }) => ({ type: 'ObjectId', ref: modelName });
      const Team = db.define({ name: String });
      const Person = db.define({ name: String, team: ref(Team) });
      const team = await Team.create({ name: 'Red' });
      const [al, twin] = await Person.create([1, 2].map(() => ({ name: 'Al', team })));
      const { send, load, all } = await importer(
        db,
        { title: String, lead: ref(Person), fans: [ref(Person)] },
        [{ lead: al, fans: [al, objectId(9), twin] }, { lead: objectId(9) }],
        { populate: ['lead', 'fans.team'], writable: ['title'] },
      );
      const before = await all();
      const { body: file } = await send('GET', `?format=csv&${query}`);
      expect((await load(file)).body).toEqual(counts({ unchanged: 2 }));
      expect(await all()).toEqual(before);
    },
  );

  it('changes nothing where a reference is populated by default', async () => {
    const Team = db.define({ name: String });
    const team = await Team.create({ name: 'Red' });
    const ref = { type: 'ObjectId', ref: Team.modelName };
    const { send, load } = await importer(
      db,
      { team: ref, rivals: [ref] },
      [{ team, rivals: [team] }],
      {
        populate: ['team'],
        defaultPopulate: ['team', 'rivals'],
        writable: [],
      },
    );
    const { body: file } = await send('GET', '?format=csv');
    expect(file).toMatch(/team\.name/);
    expect((await load(file)).body).toEqual(counts({ unchanged: 1 }));
  });

  it('is no way to guess a hidden value', async () => {
    const definition = { email: String, pin: { type: String, select: false } };
    const { load } = await importer(db, definition, [{ email: 'al@x', pin: '1234' }]);
    const guess = async (pin) =>
      (await load(`email,pin\nal@x,${pin}\n`, 'match=email&dry_run=true')).body;
    expect(await guess('1234')).toEqual(await guess('9999'));
  });
});

describe('in an API', () => {
  const { desk, Ticket } = useDesk(db);
  const liked = { from: ['fans'], values: (rows) => rows.map(({ fans }) => fans?.length > 0) };
  const tickets = { operations: WITH_IMPORT, maxExport: 100, computed: { liked } };
  const load = (file, query = '') =>
    desk({ tickets }).clerk('POST', `/tickets/import?${query}`, file, CSV);
  const noted = () => Ticket.find({ note: 'x' }).sort('_id').lean();

  it("takes another tenant's record for absent", async () => {
    expect((await load('title,note\ntheirs,x\n', 'match=title')).body).toEqual(
      counts({ created: 1 }),
    );
    expect(await noted()).toMatchObject([{ org: 'a', title: 'theirs' }]);
    const byId = async (id) =>
      JSON.stringify((await load(`_id,title\n${id},t\n`, 'dry_run=true')).body).replaceAll(id, '');
    expect(await byId(THEIR_TICKET)).toBe(await byId(objectId(99).toHexString()));
  });

  it('refuses to change a record that the caller can only get', async () => {
    const answer = await load(`_id,note\n${OWN_TICKET},x\n${BOSS_TICKET},x\n`, 'on_error=skip');
    expect(faultsOf(answer)).toEqual([fault(3, '_id', 'not_allowed', 'may update')]);
    expect(await noted()).toMatchObject([{ title: 'own' }]);
  });

  it.each(['', 'populate=project.lead'])(
    'takes back its export with "%s", with such records and computed values',
    async (query) => {
      const { body: file } = await desk({ tickets }).clerk('GET', `/tickets?format=csv&${query}`);
      expect(file).toMatch(/liked/);
      expect((await load(file)).body).toEqual(counts({ unchanged: 2 }));
    },
  );
});
