// Documents of three shapes, and the models for them.
const { Schema, Types } = require('mongoose');
const paginate = require('mongoose-paginate-v2');
const apiQuery = require('mongoose-api-query');
const { pad } = require('./data');

const COUNT = 75_000;
const CUSTOMERS = 20_000;

const idOf = (n) => new Types.ObjectId(n.toString(16).padStart(24, '0'));
const dateOf = (n) => new Date(1.6e12 + n * 61_001);
const PROSE = 'Ærlig talt, «det går» — 東京の天気は晴れ。\n"Цитата"\tи \\ слэш 😀 ';

const SHAPES = {
  flat: {
    count: 20_000,
    definition: () => ({ serial: Number, name: String, price: Number, active: Boolean, at: Date }),
    make: (n) => ({ serial: n, name: `item ${n}`, price: n / 8, active: n % 3 > 0, at: dateOf(n) }),
  },
  nested: {
    count: COUNT,
    definition: () => ({
      serial: Number,
      status: String,
      total: Number,
      paid: Boolean,
      note: String,
      tags: [String],
      customer: { type: Schema.Types.ObjectId, ref: 'Customer' },
      address: { street: String, city: String, zip: String, country: String },
      items: [{ sku: String, title: String, quantity: Number, price: Number }],
      createdAt: Date,
      updatedAt: Date,
    }),
    make: (n) => ({
      _id: idOf(n),
      serial: n,
      status: ['new', 'paid', 'sent'][n % 3],
      total: (n % 9000) + 0.99,
      paid: n % 2 === 0,
      note: `Leave parcel ${n} at the door`,
      tags: ['web', `t${n % 7}`],
      customer: idOf((n * 7919) % CUSTOMERS),
      address: {
        street: `${n % 300} Harbour Road`,
        city: 'Bergen',
        zip: String(5000 + (n % 99)),
        country: 'NO',
      },
      items: [0, 1, 2, 3].map((at) => ({
        sku: `S-${n + at}`,
        title: `Widget ${n % 500}`,
        quantity: 1 + at,
        price: 4.25 * (at + (n % 40)),
        _id: idOf(n * 4 + at),
      })),
      createdAt: dateOf(n),
      updatedAt: dateOf(n + 5),
    }),
  },
  text: {
    count: 20_000,
    definition: () => ({ serial: Number, title: String, body: String }),
    make: (n) => ({ serial: n, title: `Blåbær ${n}`, body: PROSE.repeat(15 + (n % 10)) }),
  },
};

/** Each changes a schema as real apps do. The models read the collection of their shape. */
const VARIANTS = {
  hooked: [
    'nested',
    (schema) =>
      schema.pre('find', function () {
        this.where({ status: { $ne: 'void' } });
      }),
  ],
  populating: [
    'nested',
    (schema) =>
      schema.pre('find', function () {
        this.populate('customer', 'name');
      }),
  ],
  transformed: [
    'nested',
    (schema) =>
      schema.set('toJSON', { transform: (_, json) => Object.assign(json, { kind: 'order' }) }),
  ],
  virtuals: [
    'nested',
    (schema) =>
      schema
        .set('toJSON', { virtuals: true })
        .virtual('lines')
        .get(function () {
          return this.items.length;
        }),
  ],
  narrow: ['flat', (schema) => pad(schema, 9)],
  wide: ['flat', (schema) => pad(schema, 1000)],
};

function defineModels(connection) {
  const models = {
    Customer: connection.model(
      'Customer',
      new Schema({ name: String, email: String, since: Date }),
    ),
  };
  function define(name, shape, change) {
    const schema = new Schema(SHAPES[shape].definition(), { collection: shape });
    change?.(schema);
    schema.index({ serial: 1, _id: 1 }).plugin(apiQuery).plugin(paginate);
    models[name] = connection.model(name, schema);
  }
  for (const shape of Object.keys(SHAPES)) define(shape, shape);
  for (const [name, [shape, change]] of Object.entries(VARIANTS)) define(name, shape, change);
  return models;
}

async function fillShapes(models) {
  const list = (length, make) => Array.from({ length }, (_, n) => make(n));
  await models.Customer.collection.insertMany(
    list(CUSTOMERS, (n) => ({
      _id: idOf(n),
      name: `Customer ${n}`,
      email: `c${n}@example.org`,
      since: dateOf(n),
    })),
  );
  for (const [shape, { count, make }] of Object.entries(SHAPES)) {
    await models[shape].collection.insertMany(list(count, make));
    await models[shape].createIndexes();
  }
}

module.exports = { COUNT, SHAPES, defineModels, fillShapes, idOf };
