// Generated writes go to twin models. An empty hook makes one of them build documents.
import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { dice } from '../../support/dice';
import { runs, seed, timeout } from '../../support/fuzz';
import { resource } from '../../support/http';

const db = useDatabase();
const Owner = db.define(new mongoose.Schema({ name: String }));

const paths = () => ({
  rank: { type: Number, default: 3, min: 1, max: 9 },
  lines: [
    { sku: { type: String, required: true }, count: { type: Number, default: 1 }, tags: [String] },
  ],
  name: { type: String, required: true, trim: true, maxlength: 5 },
  home: {
    marks: [{ at: Date }],
    land: { type: String, default: 'NO' },
    city: String,
    zip: { type: String, match: /^\d+$/ },
    codes: [Number],
    spot: { x: Number, y: Number },
  },
  tags: [{ type: String, enum: ['a', 'b'] }],
  seen: { type: Date, default: Date.now },
  extra: { on: Boolean, note: String },
  card: new mongoose.Schema({ kind: String, level: { type: Number, default: 1 }, pin: String }),
  owner: { type: mongoose.Schema.Types.ObjectId, ref: Owner.modelName },
  shop: String,
  even: { type: Number, validate: (value) => value % 2 === 0 },
});

function bodyOf({ chance, pick, times }, isNew) {
  const some = (makers, odds = 0.5) =>
    Object.fromEntries(
      Object.entries<() => unknown>(makers)
        .filter(() => chance(odds))
        .map(([key, make]) => [key, chance(0.06) ? null : make()])
        .reverse(),
    );
  const mostly = (good, bad) => () => (chance(0.95) ? pick(good) : bad);
  const text = mostly(['x', 'y', ''], {});
  const number = mostly([1, 2, 2.5, '4'], 12);
  const line = () => ({ ...some({ count: number, tags: () => times(2, text) }), sku: 's' });
  const lists = some(
    {
      lines: () => times(2, line),
      tags: () => times(2, mostly(['a', 'b'], 'c')),
      card: () => some({ kind: text, level: number, pin: text }),
      even: mostly([2], 3),
    },
    isNew ? 0.3 : 0.05,
  );
  const spot = () => some({ x: number, y: number });
  const leaves = some({
    rank: number,
    name: mostly(['Ann', ' Bo '], 'too long'),
    home: () => some({ land: text, city: text, zip: mostly(['1', '22'], 'z'), spot }),
    seen: () => '2020-01-02T00:00:00.000Z',
    extra: () => some({ on: () => chance(0.5), note: text }),
    owner: mostly([String(objectId(1))], String(objectId(2))),
    shop: mostly(['a'], 'b'),
  });
  return { ...(isNew && { name: 'New', shop: 'a' }), ...leaves, ...lists };
}

const withoutGenerated = (value) =>
  JSON.stringify(value)
    .replace(/\b(?!a{18})[\da-f]{24}\b/g, 'id')
    .replace(/"(?!2020)\d{4}-\d\d-\d\dT[^"]+"|"\$numberLong":"1[7-9]\d{11}"/g, 'time');

async function storedIn(Model) {
  const rows = await Model.collection.find({}, { promoteValues: false }).toArray();
  return withoutGenerated(mongoose.mongo.BSON.EJSON.serialize(rows, { relaxed: false }));
}

test.each([{}, { timestamps: true }, { versionKey: false as const }])(
  'a write with no document stores and answers as one with a document, under %j',
  async (settings) => {
    await Owner.collection.deleteMany({});
    await Owner.collection.insertOne({ _id: objectId(1) });
    const hooked = new mongoose.Schema(paths(), settings);
    hooked.pre('save', () => undefined);
    const twins = [db.define(new mongoose.Schema(paths(), settings)), db.define(hooked)];
    const options = { writable: Object.keys(paths()), scope: { shop: 'a' } };
    const senders = twins.map((Model) => resource(Model, options));
    // Every save of a document asks for its session.
    const saves = jest.spyOn(twins[0].prototype, '$session');
    const direct = { POST: 0, PATCH: 0, PUT: 0 };
    const random = dice(seed);

    async function sendToBoth(method, urls, body) {
      saves.mockClear();
      const answers = await Promise.all(senders.map((send, at) => send(method, urls[at], body)));
      const rows = await Promise.all(twins.map(storedIn));
      const [ours, theirs] = answers.map((answer, at) => ({
        request: JSON.stringify([method, body]),
        answer: withoutGenerated([answer.status, answer.body]),
        stored: rows[at],
      }));
      expect(ours).toEqual(theirs);
      if (answers[0].status < 300 && saves.mock.calls.length === 0) direct[method]++;
      return answers[0].status;
    }

    for (let round = 0; round < runs(40); round++) {
      await Promise.all(twins.map((Model) => Model.collection.deleteMany({})));
      if ((await sendToBoth('POST', ['/', '/'], bodyOf(random, true))) !== 201) continue;
      const rows = await Promise.all(twins.map((Model) => Model.collection.findOne({})));
      const urls = rows.map(({ _id }) => `/${_id}`);
      for (const method of ['PATCH', 'PATCH', 'PUT'])
        await sendToBoth(method, urls, bodyOf(random, method === 'PUT'));
    }
    expect(direct.POST).toBeGreaterThan(2);
    expect(direct.PATCH).toBeGreaterThan(2);
  },
  timeout,
);
