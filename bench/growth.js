// What each thing that a client can make larger costs at a usual size, at ten times that, and past its limit.
const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { mongo } = require('mongoose');
const { CASES, idOf } = require('./growth-cases');

const whole = (value) => Math.round(value).toLocaleString('en');

async function rowOf(name, uri, collection) {
  const {
    sizes: [size, tooMany],
    request,
    status,
  } = CASES[name];
  const child = fork(require.resolve('./growth-process'), [uri, collection.dbName, name], {
    execArgv: ['--max-old-space-size=512'],
  });
  const died = once(child, 'exit').then(() => [{ status: 'the process died' }]);

  async function send(amount, statuses = status ? [status] : [200, 201]) {
    const { stored = [], body, ...rest } = request(amount);
    await collection.deleteMany({});
    if (stored.length > 0)
      await collection.insertMany(stored.map((record, n) => ({ _id: idOf(n), ...record })));
    child.send({ ...rest, body: typeof body === 'string' ? body : JSON.stringify(body) });
    const [cost] = await Promise.race([once(child, 'message'), died]);
    assert.ok(statuses.includes(cost.status), `${name}, ${amount}: ${cost.status}`);
    return cost;
  }

  try {
    // The first request only warms up. A peak never falls, so the sizes rise.
    await send(size);
    const [small, large] = [await send(size), await send(size * 10)];
    const refusal = tooMany && (await send(tooMany, [400, 413]));
    return {
      'What grows': name,
      Size: `${whole(size)} / ${whole(size * 10)}`,
      'CPU, ms': `${whole(small.cpu)} / ${whole(large.cpu)}`,
      Growth: `${(large.cpu / small.cpu).toFixed(1)} ×`,
      'Peak, MB': `${whole(small.peak)} / ${whole(large.peak)}`,
      'Longest stall, ms': whole(large.stall),
      Refusal: refusal && `${whole(tooMany)} in ${whole(refusal.cpu)} ms`,
    };
  } finally {
    child.kill();
  }
}

module.exports = async function growth(uri, dbName, names = Object.keys(CASES)) {
  const client = new mongo.MongoClient(uri);
  try {
    const rows = [];
    for (const name of names)
      rows.push(await rowOf(name, uri, client.db(dbName).collection('grown')));
    return rows;
  } finally {
    await client.close();
  }
};
