const { Schema } = require('mongoose');
const paginate = require('mongoose-paginate-v2');
const apiQuery = require('mongoose-api-query');

const SIZE = 1_000_000;

function pad(schema, paths) {
  for (let n = Object.keys(schema.paths).length; n < paths; n++)
    schema.add({ [`extra${n}`]: Number });
}

/** With `paths`, the schema is padded to that many. */
function monsterSchema(paths = 0) {
  const schema = new Schema({
    serial: Number,
    name: { type: String, index: true },
    bio: String,
    age: Number,
    weight: Number,
    eats_humans: Boolean,
    status: { type: String, enum: ['active', 'inactive', 'escaped'], index: true },
    born: Date,
  });
  pad(schema, paths);
  schema.index({ age: 1, _id: 1 }).index({ born: 1, _id: 1 });
  return schema.plugin(apiQuery).plugin(paginate);
}

const wordOf = (n) =>
  ((n * 2654435761) % 2 ** 32).toString(36).replace(/\d/g, (digit) => 'etaoinshrl'[digit]);

/** About 250 bytes. Ten names start with "kale", and ten monsters have escaped. */
const monster = (n) => ({
  serial: n,
  name: n % 100_000 === 99_999 ? `KaLe ${n}` : wordOf(n).replace(/^kale/, 'x'),
  bio: `${wordOf(n + 1)} `.repeat(14),
  age: (n * 7919) % 10_000,
  weight: n % 997,
  eats_humans: n % 3 === 0,
  status: n % 100_000 === 50_000 ? 'escaped' : n % 2 ? 'active' : 'inactive',
  born: new Date(1e12 + ((n * 104_729) % 500_000) * 60_000),
});

async function fill(Model, size) {
  for (let from = 0; from < size; from += 10_000) {
    await Model.collection.insertMany(Array.from({ length: 10_000 }, (_, n) => monster(from + n)));
  }
  await Model.createIndexes();
}

module.exports = { SIZE, fill, monsterSchema, pad };
