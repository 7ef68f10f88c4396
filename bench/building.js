// From a parsed query object to an unexecuted Query.
const assert = require('node:assert/strict');
const querystring = require('node:querystring');
const { MongooseQueryParser } = require('mongoose-query-parser');
const queryToMongo = require('query-to-mongo');
const { fill, monsterSchema } = require('./data');
const { sideBySide } = require('./measure');
const { timeRow } = require('./report');

const CALLS = 500;
const ROUNDS = 41;

/** Requests of several kinds, as ours and as the peers spell them. No two of a round share their values. */
const KINDS = [
  (n) => {
    const [age, weight, name] = [n * 10, 500 + n / 8, n.toString(36)];
    const born = new Date(1e12 + n * 1000).toISOString();
    return [
      `age={gte}${age}&weight={lt}${weight}&name=${name}&status=active&born={gte}${born}`,
      `age>=${age}&weight<${weight}&name=/${name}/i&status=active&born>=${born}`,
    ];
  },
  (n) => [
    `age[gte]=${n}&age[lt]=${n + 900}&weight[gt]=-${n}.5`,
    `age>=${n}&age<${n + 900}&weight>-${n}.5`,
  ],
  (n) => {
    const list = Array.from({ length: 60 }, (_, at) => n + at * 7).join();
    return [`age=${list}`, `age=${list}`];
  },
  (n) => {
    const born = `2001-09-${10 + (n % 19)}T08:30:00%2B02:00`;
    return [`eats_humans=true&born={gte}${born}`, `eats_humans=true&born>=${born}`];
  },
  (n) => [`status=inactive&serial={ne}${n}`, `status=inactive&serial!=${n}`],
];

function request(n) {
  const [ours, peers] = KINDS[n % KINDS.length](n);
  const page = 1 + (n % 2);
  return {
    ours: `${ours}&sort_by=-age&page=${page}&per_page=20`,
    peers: (skip) => `${peers}&sort=-age&${skip}=${(page - 1) * 20}&limit=20`,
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
  for (const n of KINDS.keys()) {
    const agesOf = async (task) => (await task.one(10 + n)).map(({ age }) => age);
    const expected = await agesOf(tasks.ours);
    assert.ok(expected.length > 0);
    for (const task of Object.values(peers)) assert.deepEqual(await agesOf(task), expected);
  }

  const time = await sideBySide(tasks, ROUNDS);
  // The very same objects for both, since where they lie in memory moves the time by some percent.
  const on = (Model) => () => tasks.ours.inputs.forEach((input) => Model.apiQuery(input));
  const size = await sideBySide({ small: on(Small), wide: on(Wide) }, ROUNDS);
  const count = await sideBySide(
    { five: ours(Wide, conditions(5)), fifty: ours(Wide, conditions(50)) },
    ROUNDS,
  );
  const [fastest] = Object.keys(peers).sort((a, b) => time[a] - time[b]);
  const row = (about, ...times) =>
    timeRow(
      about,
      times.map((ms) => (ms * 1000) / CALLS),
      'µs',
    );
  return [
    row(
      { work: 'Building a Query', against: `\`${fastest}\`, the fastest peer` },
      time.ours,
      time[fastest],
    ),
    row(
      { work: 'The same on 1,000 paths', against: 'Ours on 9 paths', target: 1 / 1.2 },
      size.wide,
      size.small,
    ),
    row({ work: '50 conditions', against: 'Ten requests of 5' }, count.fifty, count.five * 10),
  ];
};
