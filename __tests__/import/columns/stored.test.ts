import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { resource } from '../../support/http';

const { define } = useDatabase();

const DEFINITION = {
  name: { type: String, alias: 'title' },
  price: Number,
  fee: 'Decimal128',
  big: BigInt,
  since: Date,
  paid: Boolean,
  status: { type: String, enum: ['open', 'closed'] },
  tags: [String],
  grid: [[Number]],
  home: { city: String },
  lines: [new mongoose.Schema({ sku: String, at: Date }, { _id: false })],
  sizes: { type: Map, of: Number },
  meta: 'Mixed',
  bytes: Buffer,
  uuid: 'UUID',
  place: { type: { type: String }, coordinates: [Number] },
};

function shop(options = {}, schemaOptions = {}) {
  const Model = define(new mongoose.Schema(DEFINITION, schemaOptions));
  const send = resource(Model, {
    operations: ['list', 'get', 'create', 'update', 'import'],
    writable: ['_id', ...Object.keys(DEFINITION)],
    maxExport: 100,
    ...options,
  });
  return {
    Model,
    exported: async () => (await send('GET', '?format=csv')).body,
    load: (file) => send('POST', '/import', file, { 'content-type': 'text/csv' }),
    stored: () => Model.collection.find().sort('name').toArray(),
  };
}

test.each([
  [',', {}],
  [';', { toJSON: { virtuals: true } }],
])('an export with %s fills an empty collection with the same values', async (delimiter, json) => {
  const [from, to] = [1, 2].map(() => shop({ csv: { delimiter } }, json));
  await from.Model.create(
    ['=1+1', "'=1+1", ' a,-b;@c ', '007'].map((name, n) => ({
      name,
      price: n - 1.125,
      fee: '19.90',
      big: 9007199254740993n,
      since: new Date(n * 1e11 + 7),
      paid: n > 1,
      status: 'open',
      tags: [name, 'c'],
      grid: [[1, -2], []],
      home: { city: name },
      lines: [{ sku: name, at: new Date(n) }],
      sizes: { 'X L': -n - 1 },
      meta: [{ a: [name, null] }, 5, name, false][n],
      bytes: Buffer.from([0, 255, n]),
      uuid: '123e4567-e89b-42d3-a456-426614174000',
      place: { type: 'Point', coordinates: [-10.5, 59] },
    })),
  );
  expect((await to.load(await from.exported())).body).toMatchObject({ created: 4 });
  expect(await to.stored()).toEqual(await from.stored());
});

test('a sheet as a person keeps it', async () => {
  const { load, stored } = shop({ columns: { Kunde: 'name' }, timeZone: 'Europe/Oslo' });
  const file = [
    'Kunde;Price;Fee;Since;Paid;Status;Tags;Home City;Sizes.XL',
    'Al;1.234 €;0,10;01.03.2024;WAHR;Open;a, b;Oslo;3',
    'Bo;-2,5 €;;13.03.2024 14:30;no;CLOSED;;;',
  ].join('\n');
  expect((await load(file)).body).toMatchObject({ created: 2 });
  expect(await stored()).toMatchObject([
    {
      name: 'Al',
      price: 1234,
      fee: mongoose.Types.Decimal128.fromString('0.10'),
      since: new Date('2024-02-29T23:00Z'),
      paid: true,
      status: 'open',
      tags: ['a', 'b'],
      home: { city: 'Oslo' },
      sizes: { XL: 3 },
    },
    { name: 'Bo', price: -2.5, since: new Date('2024-03-13T13:30Z'), status: 'closed' },
  ]);
});

test.each([
  ['name\n7.65612E+16', 'name', /scientific notation/],
  ['name,meta\nAl,"{""__proto__"":{""x"":1}}"', 'meta', /plain name/],
  ['name,sizes\nAl,"{""$gt"":1}"', 'sizes', /plain name/],
  ['home,Home City\n"{""city"":""Rome""}",Oslo', 'home', /"Home City" to agree/],
])('%p stores nothing', async (file, param, message) => {
  const { load, stored } = shop();
  const { status, body } = await load(file);
  expect({ status, issues: body.issues, stored: await stored() }).toMatchObject({
    status: 422,
    issues: [{ row: 2, param, message: expect.stringMatching(message) }],
    stored: [],
  });
});
