import fc from 'fast-check';
import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { runs, seed, timeout } from '../../support/fuzz';
import { labelsOf, walk } from '../../support/pages';

const db = useDatabase();
const { Decimal128, UUID } = mongoose.Types;
const { BSON } = mongoose.mongo;

describe('a walk equals one sorted read', () => {
  const STORED = {
    text: ['a', 'A', 'b', 'ä', '', 'a\0b'],
    number: [0, -1.5, 2, 2 ** 53, Infinity, -Infinity, NaN],
    flag: [true, false],
    date: [new Date(0), new Date(-5), new Date(1e12)],
    ref: [objectId(1), objectId(2)],
    big: [1n, 2n ** 62n, 2n ** 62n + 1n],
    money: ['1.0', '1.00', '0.1', 'NaN'].map(Decimal128.fromString),
    uuid: ['0', 'f'].map((digit) => new UUID(digit.repeat(32))),
  };
  // What old documents may store under any path.
  const STRAYS = [
    ...['7', 7, NaN, true, new Date(7), objectId(7), new UUID('7'.repeat(32)), { a: 1 }, /a/],
    ...[new BSON.Timestamp({ t: 1, i: 1 }), new BSON.MinKey(), new BSON.MaxKey()],
  ];
  const idOf = (n, kind) => [objectId(n + 16), n, `id${n}`, new Date(n)][kind];
  // A setter and a default, neither of which may reach a cursor's values.
  const definition = () =>
    new mongoose.Schema({
      text: { type: String, lowercase: true },
      number: { type: Number, default: 7 },
      flag: Boolean,
      date: Date,
      ref: mongoose.Types.ObjectId,
      big: BigInt,
      money: Decimal128,
      uuid: mongoose.Schema.Types.UUID,
    });
  const indexed = definition().index({ flag: 1, number: -1 }).index({ date: 1, _id: -1 });
  for (const path of ['text', 'number', 'money', 'big']) indexed.index({ [path]: 1 });
  const models = [db.define(definition()), db.define(indexed)];

  const document = fc.record(
    Object.fromEntries(
      Object.entries(STORED).map(([path, values]) => [
        path,
        fc.oneof(
          { weight: 3, arbitrary: fc.constantFrom(null, ...values) },
          fc.constantFrom(...STRAYS),
        ),
      ]),
    ),
    { requiredKeys: [] },
  );
  const key = fc.tuple(
    fc.constantFrom('flag', 'number', ...Object.keys(STORED)),
    fc.constantFrom(1, -1),
  );
  const scenario = fc.record({
    stored: fc.array(document, { maxLength: 24, size: 'max' }),
    sort: fc.uniqueArray(key, { selector: ([path]) => path, maxLength: 3 }),
    perPage: fc.integer({ min: 1, max: 6 }),
    collation: fc.constantFrom(undefined, undefined, { locale: 'en', strength: 1 }),
    fields: fc.constantFrom('', 'label', '-number,-_id'),
    lean: fc.boolean(),
    idKinds: fc.constantFrom(1, 4),
  });

  test.each([0, 1])(
    'forwards, backwards and by number (indexes: %d)',
    async (which) => {
      const Model = models[which];
      await Model.createCollection();
      await Model.createIndexes();
      const property = fc.asyncProperty(
        scenario,
        async ({ stored, sort, perPage, collation, fields, lean, idKinds }) => {
          await Model.collection.deleteMany({});
          const documents = stored.map((one, n) => ({
            ...one,
            _id: idOf((n * 7) % 31, n % idKinds),
            label: `d${n}`,
          }));
          if (documents.length > 0) await Model.collection.insertMany(documents);
          const read = async (_id) =>
            labelsOf({
              data: await Model.collection
                .find({}, { sort: [...sort, ['_id', _id]], collation })
                .toArray(),
            });

          const params = { sort_by: sort.flat().join(), per_page: perPage, fields };
          const options = { collation, lean, count: false };
          const pages = await walk(Model, params, options);
          expect([await read(1), await read(-1)]).toContainEqual(pages.flatMap(labelsOf));
          expect(pages.map(({ page }) => page)).toEqual(pages.map((_, at) => at + 1));

          const last = { ...params, cursor: pages.at(-2)?.next };
          const back = await walk(Model, last, options, { way: 'previous' });
          expect(back.map(labelsOf).reverse()).toEqual(pages.map(labelsOf));
          const middle = Math.ceil(pages.length / 2);
          const byNumber = await Model.apiPage({ ...params, page: middle }, options);
          expect(labelsOf(byNumber)).toEqual(labelsOf(pages[middle - 1]));
        },
      );
      await fc.assert(property, { seed, numRuns: runs(70) });
    },
    timeout,
  );
});
