import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';

const db = useDatabase();

const Note = db.model(
  new mongoose.Schema({ text: String, tags: [String], memo: String }).index({ text: 'text' }),
  {
    weak: { text: 'ash among many other trees', tags: ['a'], memo: 'm' },
    strong: { text: 'ash ash', tags: ['b', 'c'], memo: 'm' },
    none: { text: 'oak', tags: ['d'], memo: 'm' },
  },
  { search: 'text' },
);
const unwind = { $unwind: '$tags' };

test.each([
  ['a hidden path', { hidden: ['memo'], pipeline: [unwind] }],
  ['an exclusion of its own', { pipeline: [{ $project: { memo: 0 } }, unwind] }],
])('a pipeline with %s gets the best matches of a text search first', async (_, options) => {
  const { data, total } = await Note.apiAggregate('q=ash', options);
  expect({ total, rows: data.map(({ label, tags }) => `${label} ${tags}`) }).toEqual({
    total: 3,
    rows: ['strong b', 'strong c', 'weak a'],
  });
  expect(Object.keys(data[0]).sort()).toEqual(['__v', '_id', 'label', 'tags', 'text']);
});
