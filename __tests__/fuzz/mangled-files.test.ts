import { isDeepStrictEqual } from 'node:util';
import mongoose from 'mongoose';
import { objectId, useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { resource } from '../support/http';
import { diceFor } from './mangled/dice';
import { FILES, mangledFile, textOf } from './mangled/files';

const { Types } = mongoose.Schema;
const db = useDatabase();
const Shop = db.model(
  { name: String, key: { type: String, select: false } },
  { north: { _id: objectId(9), name: 'North', key: 'k' } },
);
const WRITABLE = {
  name: { type: String, required: true },
  email: { type: String, lowercase: true, unique: true, sparse: true },
  status: { type: String, enum: ['active', 'left'] },
  age: { type: Number, min: 0 },
  paid: Boolean,
  since: Date,
  fee: Types.Decimal128,
  steps: BigInt,
  chip: Types.UUID,
  photo: Buffer,
  tags: [String],
  lines: [{ sku: String, qty: Number }],
  home: { city: String },
  counts: { type: Map, of: Number },
  data: Types.Mixed,
  shop: { type: Types.ObjectId, ref: Shop.modelName },
};
const Customer = db.model(
  { ...WRITABLE, role: String, secret: { type: String, select: false } },
  {},
);
const BEFORE = [
  { _id: objectId(1), name: 'Al', email: 'al@x', role: 'user', secret: 'sesame' },
  { _id: objectId(2), name: 'Bo', email: 'bo@x', age: 3 },
];

let failure;
const send = resource(Customer, {
  operations: ['create', 'update', 'import'],
  writable: Object.keys(WRITABLE),
  populate: ['shop'],
  onError: (error) => (failure = error),
});
const load = (file, query) =>
  send('POST', `/import?${query}`, file, { 'content-type': 'text/csv' });
const stored = () => Customer.collection.find().sort('_id').toArray();

async function reset() {
  await Customer.collection.deleteMany({});
  await Customer.collection.insertMany(BEFORE);
}
beforeEach(reset);

test.each(FILES.map(([query, ...rows]) => ({ query, file: textOf(rows) })))(
  'file %# is valid before it is mangled',
  async ({ query, file }) => {
    expect((await load(file, query)).body).toMatchObject({ skipped: 0 });
  },
);

/** Imports a file dry and for real. Gives whether it was taken, and the promise that was broken, if any. */
async function outcomeOf({ bytes, query }) {
  failure = undefined;
  const dry = await load(bytes, `dry_run=true&${query}`);
  const afterDry = await stored();
  const { status, body } = await load(bytes, query);
  const after = await stored();
  const isUntouched = isDeepStrictEqual(after, BEFORE);
  if (!isUntouched) await reset();
  const isAccepted = status === 200;
  const promises = {
    'no server error': !failure && [200, 400, 413, 415, 422].includes(status),
    'a dry run stores nothing': isDeepStrictEqual(afterDry, BEFORE),
    'a dry run gives the same answer': isDeepStrictEqual(dry.body, body),
    'a refusal stores nothing': isAccepted || isUntouched,
    'the counts are true':
      !isAccepted ||
      (after.length === BEFORE.length + body.created &&
        BEFORE.filter((old) => !after.some((one) => isDeepStrictEqual(one, old))).length ===
          body.updated),
    'nothing hidden shows': !JSON.stringify(body).includes('sesame'),
  };
  const broken = Object.keys(promises).find((promise) => !promises[promise]);
  return { isAccepted, broken, dry: dry.body, real: body };
}

test(
  'a mangled file is stored as its dry run says, or refused whole',
  async () => {
    const count = runs(400);
    const faults = new Map();
    let accepted = 0;
    for (let n = 0; n < count; n++) {
      const input = mangledFile(diceFor(`${seed} file ${n}`));
      const { isAccepted, broken, ...answers } = await outcomeOf(input);
      if (isAccepted) accepted++;
      const kind = `${broken} ${failure?.name}`;
      if (!broken || faults.get(kind)?.size <= input.bytes.length) continue;
      faults.set(kind, {
        seed,
        broken,
        query: input.query,
        size: input.bytes.length,
        file: JSON.stringify(input.bytes.toString('latin1').slice(0, 800)),
        answers: JSON.stringify(answers).slice(0, 1200),
        error: failure?.stack.slice(0, 800),
      });
    }

    expect([...faults.values()]).toEqual([]);
    expect(Object.keys(Object.prototype)).toEqual([]);
    // Files that are nearly all refused, or nearly all harmless, would prove little.
    expect(accepted / count).toBeGreaterThan(0.15);
    expect(accepted / count).toBeLessThan(0.85);
  },
  timeout,
);
