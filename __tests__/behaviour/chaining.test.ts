import mongoose from 'mongoose';
import { useDatabase } from '../support/database';
import { finds } from '../support/requests';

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
