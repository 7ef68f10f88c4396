// A process that serves one export and reports its own peak memory.
const http = require('node:http');
const mongoose = require('mongoose');
const { listHandler } = require('mongoose-api-query/http');
const { SIZE, monsterSchema } = require('./data');
const { peakMemory } = require('./measure');

const [uri, dbName] = process.argv.slice(2);
const connection = mongoose.createConnection(uri, { dbName, autoIndex: false });
const list = listHandler(connection.model('Monster', monsterSchema()), {
  maxExport: SIZE,
  maxTimeMS: 0,
});

const server = http.createServer(async (req, res) => {
  await list(req, res);
  process.send({ peak: peakMemory() });
});
server.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
process.on('disconnect', () => process.exit());
