// `npm run bench -- [section…]` prints the tables of docs/reference/performance.md.
const { randomUUID } = require('node:crypto');
const os = require('node:os');
const mongoose = require('mongoose');
const { startMongoDB } = require('../scripts/mongodb');
const api = require('./api');
const building = require('./building');
const { SIZE, fill, monsterSchema } = require('./data');
const endpoints = require('./endpoints');
const growth = require('./growth');
const imports = require('./imports');
const limits = require('./limits');
const live = require('./live');
const { withApp } = require('./load');
const memory = require('./memory');
const overload = require('./overload');
const queries = require('./queries');
const references = require('./references');
const { section } = require('./report');
const { defineModels, fillShapes } = require('./shapes');
const types = require('./types');

/** They always run in this order, since `records` changes the data of the two before it. */
const SECTIONS = {
  lists: ['List endpoints', ({ onApp }) => onApp(endpoints.lists)],
  exports: ['Exports', ({ onApp }) => onApp(endpoints.downloads)],
  records: ['Single records', ({ onApp }) => onApp(endpoints.records)],
  api: ['A whole API', ({ onShapes }) => onShapes(api)],
  imports: ['Imports', ({ connection, uri }) => imports(connection, uri)],
  live: ['Live lists', live],
  references: ['Through references', ({ connection }) => references(connection)],
  queries: ['Queries on a million documents', async ({ million }) => queries(await million())],
  memory: ['Memory', async ({ million, uri }) => memory(uri, (await million()).db.name)],
  building: ['Building a query', ({ connection }) => building(connection)],
  limits: ['Requests at the limits', ({ connection }) => limits(connection)],
  types: ['Type checking', types],
  overload: ['Overload', ({ connection, uri }) => overload(connection, uri)],
  growth: ['Growth', ({ connection, uri }) => growth(uri, connection.name)],
};

function sectionsNamed(words) {
  const all = Object.keys(SECTIONS);
  const names = words.flatMap((word) => (word === 'endpoints' ? ['lists', 'records'] : word));
  const unknown = names.find((name) => !all.includes(name));
  if (unknown) throw new Error(`Expected endpoints or any of ${all.join(', ')}, not "${unknown}".`);
  return all.filter((name) => names.length === 0 || names.includes(name));
}

/** What the sections share. Each set of documents is made once, when it is first needed. */
function worldOf(connection, uri) {
  const Monster = connection.model('Monster', monsterSchema());
  let monsters, shapes;
  async function onShapes(measure) {
    await (shapes ??= fillShapes(defineModels(connection)));
    return measure(uri, connection.name);
  }
  return {
    connection,
    uri,
    million: () => (monsters ??= fill(Monster, SIZE).then(() => Monster)),
    onShapes,
    onApp: (measure) => onShapes((...database) => withApp(...database, measure)),
  };
}

async function run(connection, uri, names) {
  const { version } = await connection.db.admin().serverInfo();
  const machine = `${os.availableParallelism()} cores of ${os.cpus()[0].model}`;
  console.log(
    `Node ${process.version}, Mongoose ${mongoose.version}, MongoDB ${version}, ${machine}.\n`,
  );
  const world = worldOf(connection, uri);
  for (const name of names) {
    const [title, measure] = SECTIONS[name];
    console.log(await section(title, await measure(world)));
  }
}

async function main() {
  const names = sectionsNamed(process.argv.slice(2));
  const { uri, stop } = await startMongoDB();
  const dbName = `api_query_bench_${randomUUID().slice(0, 8)}`;
  const connection = mongoose.createConnection(uri, {
    dbName,
    autoIndex: false,
    autoCreate: false,
  });
  try {
    await run(await connection.asPromise(), uri, names);
  } finally {
    await connection.dropDatabase();
    await connection.close();
    await stop();
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
