import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { finds, labels } from '../../support/requests';

const db = useDatabase();

const branch = new mongoose.Schema(
  { name: String, pin: { type: String, select: false } },
  { _id: false },
);
branch.add({ twigs: [branch] });
const schema = new mongoose.Schema({ email: String, tree: branch, tags: [String] });
schema.pre('find', () => new Promise((resolve) => setImmediate(resolve)));
const Plant = db.model(
  schema,
  {
    a: {
      email: 'HIDDEN',
      tags: ['ab', 'cd'],
      tree: { name: 'root', pin: 'HIDDEN', twigs: [{ name: 'twig', pin: 'HIDDEN' }] },
    },
    b: { tags: ['ad'] },
  },
  { hidden: ['email'], sort: 'label' },
);
const tree = { name: 'root', twigs: [{ name: 'twig', twigs: [] }] };

describe('what the app chains on', () => {
  test('select() narrows, and brings nothing hidden', async () => {
    const [plant] = await Plant.apiQuery().select('email tree -_id').lean();
    expect(plant).toEqual({ tree });
  });

  test('slice() is kept', async () => {
    const [plant] = await Plant.apiQuery().select('label -_id').slice('tags', 1).lean();
    expect(plant).toEqual({ label: 'a', tags: ['ab'] });
  });

  test('findOne() hides the same paths', async () => {
    expect(await Plant.apiQuery().findOne().select('email tree -_id').lean()).toEqual({ tree });
  });

  test.each([false, true])("a cursor's first document hides them too (lean: %s)", async (lean) => {
    const cursor = Plant.apiQuery({}, { lean }).select('tree -_id').cursor();
    const first = await cursor.next();
    await cursor.close();
    expect(JSON.parse(JSON.stringify(first))).toEqual({ tree });
  });
});

describe('several tests of one bare element', () => {
  finds(Plant, [
    ['tags[some][starts]=a&tags[some][ends]=d', 'b'],
    ['tags[some][starts]=a&tags[some][in]=ab,cd', 'a'],
  ]);
});

describe('a replaced $and', () => {
  const hooked = new mongoose.Schema({ tenant: String, size: Number, data: {} });
  hooked.pre('find', function () {
    this.where('$and', [{ size: { $lt: 9 } }]);
  });
  const documents = {
    a: { tenant: 'x', size: 1, data: 1 },
    b: { tenant: 'y', size: 1, data: 1 },
    c: { tenant: 'x', size: 1, data: 2 },
    d: { tenant: 'x', size: 9, data: 1 },
  };
  const options = { scope: { tenant: 'x' } };
  const Plain = db.model({ tenant: String, size: Number, data: {} }, documents, options);
  const Hooked = db.model(hooked, documents, options);

  test('keeps the scope and the filter when it is chained on', async () => {
    const query = () => Plain.apiQuery('data=1').where('$and', [{ size: 1 }]);
    expect({ original: await labels(query()), cloned: await labels(query().clone()) }).toEqual({
      original: 'a',
      cloned: 'a',
    });
    expect(await query().countDocuments()).toBe(1);
    const replaced = Plain.apiQuery('data=1');
    replaced.setQuery({ size: 1 });
    expect(await labels(replaced)).toBe('a');
  });

  test('keeps them when a hook does it', async () => {
    expect(await Hooked.apiPage('data=1')).toMatchObject({ data: [{ label: 'a' }], total: 1 });
    expect((await Hooked.apiAggregate('data=1')).data).toEqual([{ count: 1 }]);
  });
});
