import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { useLibrary } from '../../support/library';
import { finds, lists, refuses } from '../../support/requests';

const db = useDatabase();
const Car = db.model(
  new mongoose.Schema({ make: String, notes: String, tags: [String], year: Number }).index({
    notes: 'text',
  }),
  {
    a: { make: 'Fiat', notes: 'red paint and a long list of other things', year: 1 },
    b: { make: 'Ford', notes: 'red, red seats', tags: ['c++ (fast)'], year: 2 },
    c: { make: 'Fiat', notes: 'paint is blue', year: 3 },
  },
  { search: ['make', 'notes', 'tags'] },
);

describe('over paths', () => {
  finds(Car, [
    ['q=RED fiat', 'a'],
    ['q=paint&year=3', 'c'],
    ['q=red&q=ford', 'b'],
    ['q="red paint"', 'a'],
    ['q="paint red"', ''],
    ['q=c%2B%2B (f', 'b'],
    ['q=.*', ''],
    ['q=+', 'a b c'],
    ['q=fiat', 'a c', { filterable: ['year'] }],
    ['q=red', '', { hidden: ['notes'] }],
  ]);
  finds(useLibrary(db).Book, [['q=lima', 'c', { search: ['label', 'author.city'], populate: [] }]]);
  refuses(Car, [
    ['q=red', 'not_allowed', { search: [] }],
    ['q=a%00', 'invalid_value'],
  ]);

  test('a path that holds no text, number or id is a TypeError', () => {
    expect(() => db.define({ at: Date }).apiQuery('', { search: ['at'] })).toThrow(/search.*at/);
  });
});

describe('by the text index', () => {
  const text = { search: 'text', sort: 'year' };
  lists(Car, [
    ['q=red', 'b a', text],
    ['q=red&sort_by=year', 'a b', text],
    ['q=painted&year={gt}1', 'c', text],
  ]);
  refuses(Car, [['q=red', 'not_allowed', { ...text, hidden: ['notes'] }]]);

  test('a page by relevance has no cursors and no score', async () => {
    const page = await Car.apiPage('q=red&per_page=1&fields=label,-_id', { ...text, lean: true });
    expect(page).toMatchObject({ total: 2, hasMore: true, next: null });
    expect(page.data).toEqual([{ label: 'b' }]);
  });
});
