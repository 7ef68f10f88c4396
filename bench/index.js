// `npm run bench [part…]`: prints the table of docs/reference/performance.md.
const { randomUUID } = require('node:crypto');
const os = require('node:os');
const mongoose = require('mongoose');
const { startMongoDB } = require('../scripts/mongodb');
const { SIZE, fill, monsterSchema } = require('./data');

const print = (rows) => rows.forEach((cells) => console.log(`| ${cells.join(' | ')} |`));

async function run(connection, uri, chosen) {
  let filled;
  async function million() {
    const Monster = connection.models.Monster ?? connection.model('Monster', monsterSchema());
    await (filled ??= fill(Monster, SIZE));
    return Monster;
  }
  const parts = {
    endpoints: () => require('./endpoints')(connection, uri),
    references: () => require('./references')(connection),
    building: () => require('./building')(connection),
    limits: () => require('./limits')(connection),
    queries: async () => require('./queries')(await million()),
    exporting: () => million().then(() => require('./exporting')(uri, connection.name)),
  };
  const names = chosen.length > 0 ? chosen : Object.keys(parts);
  if (!names.every((name) => name in parts))
    throw new Error(`Expected any of ${Object.keys(parts)}.`);

  const { version } = await connection.db.admin().serverInfo();
  const machine = `${os.availableParallelism()} cores of ${os.cpus()[0].model}`;
  console.log(
    `Node ${process.version}, Mongoose ${mongoose.version}, MongoDB ${version}, ${machine}\n`,
  );
  print([['Work', 'Against', 'Ours / other', 'Ratio'], Array(4).fill('---')]);
  for (const name of names) print(await parts[name]());
}

async function main() {
  const { uri, stop } = await startMongoDB();
  const dbName = `api_query_bench_${randomUUID().slice(0, 8)}`;
  const connection = mongoose.createConnection(uri, {
    dbName,
    autoIndex: false,
    autoCreate: false,
  });
  try {
    await run(await connection.asPromise(), uri, process.argv.slice(2));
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
