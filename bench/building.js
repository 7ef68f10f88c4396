// From a parsed query object to an unexecuted Query.
const assert = require('node:assert/strict');
const querystring = require('node:querystring');
const { MongooseQueryParser } = require('mongoose-query-parser');
const queryToMongo = require('query-to-mongo');
const { fill, monsterSchema } = require('./data');
const { row, sideBySide } = require('./measure');

const CALLS = 500;
const ROUNDS = 401;

/** One request in both spellings. No two calls of a round share their values. */
function request(n) {
  const age = n * 10;
  const weight = 500 + n / 8;
  const name = n.toString(36);
  const status = n % 2 ? 'active' : 'inactive';
  const born = new Date(1e12 + n * 1000).toISOString();
  const page = 1 + (n % 3);
  return {
    ours: `age={gte}${age}&weight={lt}${weight}&name=${name}&status=${status}&born={gte}${born}&sort_by=-age&page=${page}&per_page=20`,
    peers: (skip) =>
      `age>=${age}&weight<${weight}&name=/${name}/i&status=${status}&born>=${born}&sort=-age&${skip}=${(page - 1) * 20}&limit=20`,
  };
}

const conditions = (count) => (n) =>
  Array.from({ length: count }, (_, at) => `extra${100 + at}={gte}${n + at}`).join('&');

/** A task that makes `CALLS` queries. */
function calls(urlOf, build) {
  const inputs = Array.from({ length: CALLS }, (_, n) => querystring.parse(urlOf(n)));
  const task = () => {
    for (const input of inputs) build(input);
  };
  return Object.assign(task, { inputs, one: (n) => build(inputs[n]) });
}

module.exports = async function building(connection) {
  const { default: aqp } = await import('api-query-params');
  const Small = connection.model('Small', monsterSchema());
  const Wide = connection.model('Wide', monsterSchema(1000));
  const parser = new MongooseQueryParser();
  const find = ({ filter, sort, skip, limit }) =>
    Small.find(filter).sort(sort).skip(skip).limit(limit);
  const peer = (skip, parse) =>
    calls(
      (n) => request(n).peers(skip),
      (input) => find(parse(input)),
    );
  const ours = (Model, urlOf = (n) => request(n).ours) =>
    calls(urlOf, (input) => Model.apiQuery(input));

  const peers = {
    'query-to-mongo': peer('offset', (input) => {
      const { criteria, options } = queryToMongo(input);
      return { filter: criteria, sort: options.sort, skip: options.skip, limit: options.limit };
    }),
    'api-query-params': peer('skip', (input) => aqp(input)),
    'mongoose-query-parser': peer('skip', (input) => parser.parse(input)),
  };
  const tasks = { ours: ours(Small), ...peers };

  await fill(Small, 10_000);
  const agesOf = async (task) => (await task.one(13)).map(({ age }) => age);
  const expected = await agesOf(tasks.ours);
  assert.equal(expected.length, 20);
  for (const task of Object.values(peers)) assert.deepEqual(await agesOf(task), expected);

  const time = await sideBySide(tasks, ROUNDS);
  // The very same objects for both, since where they lie in memory moves the time by some percent.
  const on = (Model) => () => tasks.ours.inputs.forEach((input) => Model.apiQuery(input));
  const size = await sideBySide({ small: on(Small), wide: on(Wide) }, ROUNDS);
  const count = await sideBySide(
    { five: ours(Wide, conditions(5)), fifty: ours(Wide, conditions(50)) },
    ROUNDS,
  );
  const [fastest] = Object.keys(peers).sort((a, b) => time[a] - time[b]);
  const each = (...times) => times.map((ms) => (ms * 1000) / CALLS);
  return [
    row(
      'Building a Query',
      `\`${fastest}\`, the fastest peer`,
      { most: 0.7 },
      each(time.ours, time[fastest]),
      'µs',
    ),
    row('The same on 1,000 paths', '9 paths', { most: 1.05 }, each(size.wide, size.small), 'µs'),
    row('50 conditions', '5 conditions', { most: 10 }, each(count.fifty, count.five), 'µs'),
  ];
};
