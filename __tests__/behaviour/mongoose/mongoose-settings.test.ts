import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { useDatabase } from '../../support/database';
import { finds, labels } from '../../support/requests';

const db = useDatabase();

describe.each([
  ['sanitizeFilter', true],
  ['sanitizeFilter', false],
  ['strictQuery', true],
  ['strictQuery', false],
  ['strictQuery', 'throw'],
])('with %s set to %p', (setting, value) => {
  const original = mongoose.get(setting);
  beforeAll(() => void mongoose.set(setting, value));
  afterAll(() => void mongoose.set(setting, original));

  const Pet = db.define(
    new mongoose.Schema(
      {
        name: String,
        age: Number,
        born: Date,
        data: {},
        shots: [Number],
        toys: [{ kind: String, cost: Number }],
        vets: { type: Map, of: new mongoose.Schema({ visits: Number }) },
        at: { type: [Number], index: '2d' },
      },
      setting === 'strictQuery' ? { strictQuery: value } : {},
    ),
  );
  const Dog = Pet.discriminator(`${Pet.modelName}Dog`, new mongoose.Schema({ tricks: Number }));
  beforeAll(async () => {
    await db.seed(Pet, { cat: { name: 'Tom', age: 2, shots: [1, 9], at: [40, 40] } });
    await db.seed(Dog, {
      dog: {
        name: 'Rex',
        age: 7,
        born: '2017-05-05',
        data: { chip: 12 },
        shots: [5],
        toys: [{ kind: 'Ball', cost: 3 }],
        vets: { town: { visits: 4 } },
        at: [10, 10],
        tricks: 3,
      },
    });
  });

  finds(Pet, [
    ...[
      'name=rex,fido',
      'name={ne}tom',
      'age={gt}2{lt}9',
      'age=7,8',
      'born=2017',
      'data.chip={gt}10',
      'data.chip=12',
      'shots={gt}2{lt}8',
      'shots={mod}5,0',
      'shots={size}1',
      'toys[some][kind]=ball&toys[some][cost][lt]=5',
      'vets.town.visits={gte}4',
      'at={near}10,10,5',
      'at={within}0,0,20,20',
      'tricks={gt}1',
      'or[0][tricks]=3&or[1][age]={gt}50',
      'not[age][lt]=5',
    ].map((url) => [url, 'dog']),
    ['', 'dog', { scope: { age: { $gt: 2 } } }],
    ['', 'dog', { scope: { tricks: 3 } }],
    ['', 'dog', { scope: { $or: [{ age: { $in: [7] } }, { name: { $regex: '^F' } }] } }],
    ['old=1', 'dog', { params: { old: () => ({ age: { $gt: 2 } }) } }],
  ]);

  test('pages and groups are read too, with a find hook and without', async () => {
    const schema = new mongoose.Schema({
      label: String,
      age: Number,
      pet: { type: 'ObjectId', ref: Pet.modelName },
    });
    schema.pre('find', function () {
      this.where({ label: mongoose.trusted({ $ne: 'gone' }) });
    });
    const Owner = db.define(schema);
    const dog = await Dog.findOne();
    await db.seed(Owner, { ann: { age: 30, pet: dog._id }, gone: { age: 40 }, bo: { age: 9 } });
    const owners = await Owner.apiPage('age={gt}10&pet.age={gt}2&populate=pet', {
      populate: ['pet'],
    });
    expect({
      pets: await labels((await Pet.apiPage('age={gt}2')).data),
      owners: owners.data.map(({ label, pet }) => `${label} ${pet.name}`),
      groups: (await Owner.apiAggregate('age={gt}1&aggregate=sum(age)')).data,
    }).toEqual({ pets: 'dog', owners: ['ann Rex'], groups: [{ sum_age: 39 }] });
  });

  test('searchParams work in Model.find', async () => {
    const { searchParams } = Pet.apiQueryParams('age={gt}2&name=rex,tom');
    expect(await labels(Pet.find(searchParams))).toBe('dog');
  });
});

describe('mongoose.plugin', () => {
  test('gives every model the statics, with the options', async () => {
    // An instance of its own, so that the global plugin does not reach the other tests.
    const instance = new mongoose.Mongoose();
    instance.plugin(apiQuery, { perPage: 2, sort: '-n' });
    const connection = instance.createConnection();
    await connection.openUri(process.env.TEST_MONGODB_URI, { dbName: db.connection.name });
    try {
      const schema = new instance.Schema({ label: String, n: Number, rows: [{ size: Number }] });
      const Box = connection.model('Box', schema);
      await db.seed(Box, { a: { n: 1, rows: [{ size: 5 }] }, b: { n: 2 }, c: { n: 3 } });
      expect(await labels(Box.apiQuery(''))).toBe('b c');
      expect(await labels(Box.apiQuery('rows.size={gt}1'))).toBe('a');

      const own = new instance.Schema({ label: String, n: Number });
      own.plugin(apiQuery, { scope: { n: { $lt: 2 } } });
      const Small = connection.model('Small', own, Box.collection.name);
      expect(await labels(Small.apiQuery(''))).toBe('a');
    } finally {
      await connection.close();
    }
  });
});

test('a path added after plugin() is known', async () => {
  const schema = new mongoose.Schema({ label: String });
  schema.plugin(apiQuery, { filterable: ['late'] });
  schema.add({ late: Number });
  const Late = db.connection.model('Late', schema);
  await db.seed(Late, { a: { late: 1 }, b: { late: 2 } });
  expect(await labels(Late.apiQuery('late={gt}1'))).toBe('b');
});
