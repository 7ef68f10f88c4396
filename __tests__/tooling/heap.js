// Prints the heap's size along a million requests whose keys all differ. Run with --expose-gc.
const mongoose = require('mongoose');
const apiQuery = require(process.argv[2]);

const schema = new mongoose.Schema({
  name: { type: String, index: true },
  docs: [{ n: Number }],
  map: { type: Map, of: new mongoose.Schema({ n: Number }) },
  data: mongoose.Schema.Types.Mixed,
  owners: { type: Map, of: { type: mongoose.Schema.Types.ObjectId, ref: 'Thing' } },
});
const Thing = mongoose.model(
  'Thing',
  schema.set('autoIndex', false).set('autoCreate', false).plugin(apiQuery),
);
Error.stackTraceLimit = 0;

const REQUESTS = [
  (n) => ({ [`unknown${n}`]: '1' }),
  (n) => ({ [`map.k${n}.n`]: '1' }),
  (n) => ({ [`data.k${n}[gt]`]: '1', sort_by: `data.s${n}` }),
  (n) => ({ [`docs.${n}.n`]: '1', fields: `map.k${n}` }),
  (n) => ({ [`owners.k${n}[exists]`]: 'true', name: `{starts}${n}` }),
  (n) => ({ [`name.0.x${n}`]: '1' }),
];

const sizes = [];
let refused = 0;
for (let n = 1; n <= 1_000_000; n++) {
  try {
    // Casting is where Mongoose would cache a path.
    Thing.apiQuery(REQUESTS[n % REQUESTS.length](n)).cast();
  } catch (error) {
    if (error.name !== 'ApiQueryError') throw error;
    refused++;
  }
  if (n % 100_000 === 0) {
    globalThis.gc();
    sizes.push(process.memoryUsage().heapUsed);
  }
}
console.log(JSON.stringify({ sizes, refused }));
