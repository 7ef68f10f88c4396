import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();

const pageOf = async (Model, query = '', options?) => (await direct(Model, options)(query)).json();

async function modelWith(transform, paths = {}, stored = [{}]) {
  const Model = db.define(new Schema({ name: String, ...paths }, { toJSON: { transform } }));
  await Model.collection.insertMany(
    stored.map((one, n) => ({ _id: objectId(n), name: `n${n}`, ...one, __v: 0 })),
  );
  return Model;
}

const renameId = (doc, json) => {
  json.id = doc._id.toString();
  delete json._id;
  delete json.__v;
};

afterEach(() => jest.restoreAllMocks());

describe('a toJSON transform', () => {
  test('builds no document if it reads only `_id`, beside a getter and missing defaults', async () => {
    const Model = await modelWith(renameId, {
      price: { type: Number, default: 5, get: () => -1 },
      tags: [String],
    });
    const built = jest.spyOn(mongoose.Document.prototype, '$__init');
    const { data } = await pageOf(Model);
    expect({
      data,
      built: built.mock.contexts.filter((doc) => doc instanceof Model).length,
    }).toEqual({ data: [{ id: String(objectId(0)), name: 'n0', price: 5, tags: [] }], built: 0 });
  });

  test('runs once for each document, whichever of them must be hydrated', async () => {
    const seen = [];
    const Model = await modelWith((doc) => void seen.push(doc.name), { age: Number }, [
      { age: 1 },
      { age: '2' },
      { age: 3 },
    ]);
    const text = await (await direct(Model)('?format=ndjson&sort_by=name')).text();
    expect({ seen, ages: text.match(/"age":[^,]+/g) }).toEqual({
      seen: ['n0', 'n1', 'n2'],
      ages: ['"age":1', '"age":2', '"age":3'],
    });
  });

  test('finds no hidden path in its arguments, or in a partner', async () => {
    const tell = (doc, json) => ({ ...json, all: doc.toObject(), pin: doc.get('pin') });
    const Owner = await modelWith(tell, { pin: { type: String, select: false } }, [
      { pin: 'HIDDEN' },
    ]);
    const Model = await modelWith(
      (doc, json) => ({ ...tell(doc, json), ownerName: doc.owner.name }),
      { pin: String, cards: [{ pin: String }], owner: { type: 'ObjectId', ref: Owner.modelName } },
      [{ pin: 'HIDDEN', cards: [{ _id: objectId(1), pin: 'HIDDEN' }], owner: objectId(0) }],
    );
    const options = { hidden: ['pin', 'cards.pin'], populate: ['owner'], sort: 'pin' };
    const { data } = await pageOf(Model, '?populate=owner', options);
    expect(data).toMatchObject([{ ownerName: 'n0', all: { owner: { name: 'n0' } } }]);
    expect(JSON.stringify(data)).not.toContain('HIDDEN');
  });

  test('sees every path, and `fields` applies to what it gives', async () => {
    const Model = await modelWith(
      (_, json) => ({ ...json, name: `${json.name} ${json.age}` }),
      { age: Number },
      [{ age: 7 }],
    );
    expect((await pageOf(Model, '?fields=name')).data).toEqual([
      { _id: String(objectId(0)), name: 'n0 7' },
    ]);
  });

  test('keeps what it removes out of the cursor and the CSV header', async () => {
    const Model = await modelWith((_, json) => void delete json.rank, { rank: String }, [
      { rank: 'SECRET a' },
      { rank: 'SECRET b' },
    ]);
    const { next } = await pageOf(Model, '?sort_by=rank&per_page=1&cursor=');
    const second = await pageOf(Model, `?sort_by=rank&per_page=1&cursor=${next}`);
    const csv = await (await direct(Model)('?format=csv')).text();
    expect({
      cursorTells: Buffer.from(next, 'base64url').includes('SECRET'),
      second: second.data[0].name,
      header: csv.split('\r\n')[0],
    }).toEqual({ cursorTells: false, second: 'n1', header: 'name,_id,label,__v' });
  });
});

test('each of more projections than are kept gets its own paths', async () => {
  const names = Array.from({ length: 70 }, (_, n) => `p${n}`);
  const Model = db.define(
    Object.fromEntries(names.map((name) => [name, { type: String, default: name }])),
  );
  await Model.collection.insertOne({ _id: objectId(1) });
  for (const name of [...names, 'p0']) {
    expect((await pageOf(Model, `?fields=${name}`)).data).toEqual([
      { _id: String(objectId(1)), [name]: name },
    ]);
  }
});
