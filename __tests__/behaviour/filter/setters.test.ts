import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';

const { define } = useDatabase();
const { Types } = mongoose.Schema;
const labels = (documents) => documents.map(({ label }) => label).sort();

const TYPES = Object.entries({
  String: [String, String],
  Number: [Number, Number],
  Double: [Types.Double, Number],
  Int32: [Types.Int32, Number],
  BigInt: [Types.BigInt, BigInt],
  Decimal128: [Types.Decimal128, (n) => mongoose.Types.Decimal128.fromString(String(n))],
  Date: [Date, (n) => new Date(Date.UTC(2020, 0, n, 12))],
  ObjectId: [Types.ObjectId, objectId],
}).filter(([, [type]]) => type);

test.each(TYPES)('setters of %s run where find runs them', async (_, [type, valueOf]) => {
  // Every value becomes the third, so the results tell whether the setter ran.
  const path = { type, set: () => valueOf(3) };
  const Model = define({ one: path, many: [path] });
  await Model.collection.insertMany(
    [1, 2, 3, 4].map((n) => ({ label: `n${n}`, one: valueOf(n), many: [valueOf(n)] })),
  );
  const value = valueOf(2);
  const text = value instanceof Date ? value.toISOString() : String(value);
  const filters = {
    'one[exact]': { one: value },
    'not[one][exact]': { one: { $ne: value } },
    'one[gt]': { one: { $gt: value } },
    'one[lte]': { one: { $lte: value } },
    'many[exact]': { many: value },
    'many[gt]': { many: { $gt: value } },
    'many.0[gt]': { 'many.0': { $gt: value } },
    'many[some][gt]': { many: { $elemMatch: { $gt: value } } },
  };
  for (const [key, filter] of Object.entries(filters)) {
    const found = await Model.apiQuery({ [key]: text }).lean();
    expect({ key, labels: labels(found) }).toEqual({
      key,
      labels: labels(await Model.find(filter).lean()),
    });
  }
});
