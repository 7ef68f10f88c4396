// Runs in the consumer app, against the server whose URI is the first argument.
const assert = require('node:assert/strict');
const { randomUUID } = require('node:crypto');
const mongoose = require('mongoose');
const apiQuery = require('mongoose-api-query');
const { defineApi } = require('mongoose-api-query/api');

async function main() {
  const schema = new mongoose.Schema({ name: String, age: Number });
  schema.plugin(apiQuery);
  const Monster = mongoose.model('Monster', schema);

  await mongoose.connect(process.argv[2], {
    dbName: `api_query_check_${randomUUID().slice(0, 8)}`,
  });
  try {
    await Monster.create([
      { name: 'Bogwhistle', age: 30 },
      { name: 'Grumble', age: 49 },
      { name: 'Nibbles', age: 50 },
    ]);
    const found = await Monster.apiQuery('age={gte}30{lt}50&sort_by=name,desc').lean();
    assert.deepEqual(
      found.map((monster) => monster.name),
      ['Grumble', 'Bogwhistle'],
    );
    assert.throws(() => Monster.apiQuery('age=old'), apiQuery.ApiQueryError);

    const api = defineApi({ context: () => ({}), basePath: '/v1' }).resource('monsters', Monster, {
      access: () => ({ scope: { age: 50 } }),
    });
    const page = await (await api.fetch(new Request('http://localhost/v1/monsters'))).json();
    assert.deepEqual(
      page.data.map((monster) => monster.name),
      ['Nibbles'],
    );
  } finally {
    await mongoose.connection.dropDatabase();
    await mongoose.disconnect();
  }
}

main();
