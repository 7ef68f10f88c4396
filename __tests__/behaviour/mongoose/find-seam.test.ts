import mongoose from 'mongoose';
import autopopulate from 'mongoose-autopopulate';
import leanVirtuals from 'mongoose-lean-virtuals';
import { major, objectId, useDatabase } from '../../support/database';
import { direct, resource } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const sendsBare = major > 8 || (major === 8 && Number(mongoose.version.split('.')[1]) >= 6);
const [ann, bo, gone] = [1, 2, 3].map(objectId);

async function models(changePet?, changeOwner?, reference = {}) {
  const owners = new Schema({ name: String, pin: String, active: Boolean });
  changeOwner?.(owners);
  const Owner = db.define(owners, { hidden: ['pin'], scope: { active: true } });
  const ref = { type: Schema.Types.ObjectId, ref: Owner.modelName, ...reference };
  const pets = new Schema({ n: Number, secret: String, owner: ref, walkers: [ref] });
  changePet?.(pets);
  const Pet = db.define(pets, { hidden: ['secret'], sort: 'n', populate: ['owner'] });
  await Owner.collection.insertMany([
    { _id: ann, name: 'Ann', pin: '1', active: true },
    { _id: bo, name: 'Bo', pin: '2', active: false },
  ]);
  await Pet.collection.insertMany([
    { _id: objectId(11), n: 1, secret: 's', owner: ann, walkers: [bo, ann, gone] },
    { _id: objectId(12), n: 2, secret: 's', owner: bo, walkers: [] },
  ]);
  return Pet;
}

const list = async (Model, query = '') => (await (await direct(Model)(query)).json()).data;
const numbers = async (Model) => (await list(Model)).map(({ n }) => n);
const serializer = async (Model, query = '') => (await Model.apiExplain(query)).serializer;

describe('a model with no find hooks', () => {
  test('builds no Query for a page', async () => {
    const Pet = db.define({ n: Number }, { sort: 'n' });
    await db.seed(Pet, { a: { n: 1 }, b: { n: 2 } });
    await list(Pet);
    let built = 0;
    Pet.Query = new Proxy(Pet.Query, {
      construct: (Query, args) => (built++, Reflect.construct(Query, args)),
    });
    expect({ numbers: await numbers(Pet), built }).toEqual({ numbers: [1, 2], built: 0 });
  });

  test.each([
    ['exec', () => mongoose.Query.prototype, (call) => call.self.where({ n: 2 })],
    ['_find', () => mongoose.Query.prototype, (call) => call.self.where({ n: 2 })],
    ['find', () => mongoose.Model, (call) => (call.args[0] = { n: 2 })],
  ])('notices a later patch of %s that looks like the original', async (name, owner, change) => {
    const Pet = await models();
    const before = await numbers(Pet);
    const original = owner()[name];
    function patch(this: unknown, ...args) {
      change({ self: this, args });
      return original.apply(this, args);
    }
    owner()[name] = Object.defineProperties(patch, {
      name: { value: original.name },
      length: { value: original.length },
    });
    try {
      expect({ before, patched: await numbers(Pet) }).toEqual({ before: [1, 2], patched: [2] });
    } finally {
      owner()[name] = original;
    }
  });

  test.each([
    ["Mongoose's collection", (Pet) => Pet.collection],
    ["Mongoose's class of collections", (Pet) => Object.getPrototypeOf(Pet.collection)],
    ["the driver's collection", (Pet) => Pet.collection.collection],
    ["the driver's class of collections", () => mongoose.mongo.Collection.prototype],
  ])('reads and writes through a find that is patched on %s', async (_, ownerOf) => {
    const Pet = await models();
    const send = resource(Pet, { writable: ['n'] });
    const before = await numbers(Pet);
    const owner = ownerOf(Pet);
    const original = owner.find;
    const patch = jest.spyOn(owner, 'find').mockImplementation(function (filter, options) {
      return original.call(this, { $and: [filter, { n: 2 }] }, options);
    });
    try {
      expect({
        before,
        listed: await numbers(Pet),
        got: (await send('GET', `/${objectId(11)}`)).status,
        changed: (await send('PATCH', `/${objectId(11)}`, { n: 3 })).status,
      }).toEqual({ before: [1, 2], listed: [2], got: 404, changed: 404 });
    } finally {
      patch.mockRestore();
    }
  });

  test('tries a page again after a network error', async () => {
    const Pet = await models();
    const lost = new mongoose.mongo.MongoNetworkError('lost');
    const spy = jest.spyOn(db.connection.db, 'command').mockRejectedValueOnce(lost);
    const found = await numbers(Pet);
    const tries = spy.mock.calls.length;
    spy.mockRestore();
    expect({ found, tries }).toEqual({ found: [1, 2], tries: sendsBare ? 1 : 0 });
  });

  test('gives a page that does not fit in one reply', async () => {
    const Big = db.define({ n: Number, text: String }, { sort: 'n' });
    const text = 'x'.repeat(6_000_000);
    await Big.collection.insertMany([1, 2, 3].map((n) => ({ n, text })));
    expect(await numbers(Big)).toEqual([1, 2, 3]);
  });
});

test("the request's conditions are sent once, beside those of a hook that wraps them", async () => {
  const Pet = await models((schema) =>
    schema.pre('find', function () {
      this.setQuery({ $and: [this.getFilter(), { secret: 's' }] });
    }),
  );
  const { filter } = await Pet.apiExplain('n=2');
  expect(filter).toEqual({ $and: [{ n: 2 }, { secret: 's' }] });
});

describe('hooks that leave the documents alone', () => {
  const populating = (schema) =>
    schema.pre('find', function () {
      this.populate('owner walkers', 'name pin');
    });
  const named = { _id: String(ann), name: 'Ann' };
  const shown = (partner) => [
    { _id: String(objectId(11)), n: 1, owner: partner, walkers: [partner] },
    { _id: String(objectId(12)), n: 2, owner: null, walkers: [] },
  ];
  async function outcome(Pet) {
    // The first request builds a sample document, to compile its layout.
    await list(Pet);
    const init = jest.spyOn(Pet.prototype, '$__init');
    const data = await list(Pet);
    const hydrates = init.mock.calls.length > 0;
    init.mockRestore();
    const explained = await serializer(Pet);
    expect({ hydrates }).toEqual({ hydrates: explained === 'hydrated' });
    return { data, serializer: explained };
  }

  test("a hook's populate is written raw, under the partner's rules", async () => {
    expect(await outcome(await models(populating))).toEqual({
      data: shown(named),
      serializer: 'raw',
    });
  });

  test('so is that of mongoose-autopopulate', async () => {
    const Pet = await models((schema) => schema.plugin(autopopulate), undefined, {
      autopopulate: true,
    });
    expect(await outcome(Pet)).toEqual({
      data: shown({ ...named, active: true }),
      serializer: 'raw',
    });
  });

  test('a plugin for lean queries changes nothing', async () => {
    const forLean = (schema) => schema.plugin(leanVirtuals);
    const Pet = await models((schema) => forLean(populating(schema)), forLean);
    expect(await outcome(Pet)).toEqual({ data: shown(named), serializer: 'raw' });
  });

  test('a post hook may drop and move results', async () => {
    const Pet = await models((schema) => schema.post('find', (pets) => void pets.reverse().pop()));
    expect(await numbers(Pet)).toEqual([2]);
  });

  test('a post hook that does use them gets populated documents without hidden paths', async () => {
    let seen;
    const Pet = await models((schema) =>
      populating(schema).post('find', ([pet]) => {
        seen = {
          isDocument: pet instanceof mongoose.Document,
          isModified: pet.isModified(),
          secret: pet.secret,
          pin: pet.owner.pin,
          ownerId: String(pet.populated('owner')),
        };
        pet.owner.name = 'Anna';
      }),
    );
    const { data, serializer } = await outcome(Pet);
    expect({ seen, owner: data[0].owner, serializer }).toEqual({
      seen: { isDocument: true, isModified: false, ownerId: String(ann) },
      owner: { ...named, name: 'Anna' },
      serializer: 'hydrated',
    });
  });

  test("a partner's post hook runs once, and its change is shown", async () => {
    let runs = 0;
    const Pet = await models(undefined, (schema) =>
      schema.post('find', (owners) => {
        runs++;
        for (const owner of owners) owner.name += '!';
      }),
    );
    const names = (await list(Pet, '?populate=owner')).map(({ owner }) => owner?.name ?? null);
    expect({ names, runs }).toEqual({ names: ['Ann!', null], runs: 1 });
  });
});
