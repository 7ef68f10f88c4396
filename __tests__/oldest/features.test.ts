// Each feature once, on the first release of each major version of Mongoose.
import mongoose from 'mongoose';
import { useDatabase } from '../support/database';
import { direct } from '../support/http';
import { useLibrary } from '../support/library';
import { asJson, labelsOf, walk } from '../support/pages';
import { finds, labels, lists, refuses } from '../support/requests';

const db = useDatabase();
const { Author, Book } = useLibrary(db);

test('runs on the first release of a major version', () => {
  expect(mongoose.version).toMatch(/^\d+\.0\.0$/);
});

describe('filters and sorts', () => {
  finds(Book, [
    ['pages={gt}200{lte}400', 'c d'],
    ['or[0][pages]=100&or[1][label]=G', 'a g'],
    ['reviews[some][stars]=1', 'a'],
  ]);
  lists(Book, [['sort_by=-pages&per_page=2&page=2', 'e d']]);
  refuses(Book, [['pages={gt}many', 'invalid_value']]);
});

describe('scope', () => {
  finds(Author, [
    ['city=oslo', 'ann'],
    ['', 'bo', { scope: { tenant: { $ne: 'x' } } }],
  ]);

  test('outlasts a replaced filter', async () => {
    const query = Author.apiQuery('');
    query.setQuery({ city: 'Oslo' });
    expect(await labels(query)).toBe('ann');
  });
});

describe('hidden paths', () => {
  refuses(Author, [['sort_by=phone', 'unknown_field']]);

  test.each([true, false])('stay out of a chained select, with lean %s', async (lean) => {
    const found = asJson(await Author.apiQuery('label=ann').select('phone home').lean(lean));
    expect(found).toEqual([{ _id: expect.any(String), home: { street: 'Elm' } }]);
  });
});

describe('populate', () => {
  test.each([true, false])('obeys the referenced model, with lean %s', async (lean) => {
    const books = await Book.apiQuery('populate=author.press,editors,reviews.by').lean(lean);
    const [a, b, , d] = asJson(books);
    expect(a.author.press.name).toBe('North');
    expect(a.reviews.map(({ by }) => by.label)).toEqual(['bo', 'ann']);
    expect(b.editors.map(({ label }) => label)).toEqual(['bo']);
    expect(d.author).toBeNull();
    expect(JSON.stringify(books)).not.toContain('HIDDEN');
  });

  test('fills virtuals', async () => {
    const [ann] = asJson(await Author.apiQuery('label=ann&populate=books,bookCount'));
    expect(ann).toMatchObject({ books: [{ label: 'a' }, { label: 'b' }], bookCount: 2 });
  });

  const schema = new mongoose.Schema({ by: { type: 'ObjectId', ref: 'Author' } });
  schema.pre('find', function () {
    this.populate('by');
  });
  const Quote = db.define(schema);

  test('obeys it in a hook too', async () => {
    const authors = await Author.find().sort('label');
    await Quote.insertMany(authors.map(({ _id, label }) => ({ label, by: _id })));
    const quotes = asJson(await Quote.apiQuery('sort_by=label'));
    expect(quotes.map(({ by }) => by && by.label)).toEqual(['ann', 'bo', null, 'dee']);
    expect(JSON.stringify(quotes)).not.toContain('HIDDEN');
  });
});

describe('filters through references', () => {
  finds(Book, [
    ['author.city=oslo', 'a b'],
    ['author.press.name=south', 'c'],
  ]);
  finds(Author, [['books.pages=300', 'bo']]);

  test('govern a total', async () => {
    expect(await Book.apiPage('author.city=oslo&per_page=1')).toMatchObject({ total: 2 });
  });
});

test('strictQuery drops no condition', async () => {
  const strictly = (query) => labels(query.setOptions({ strictQuery: true }));
  expect(await strictly(Book.apiQuery('author.city=oslo'))).toBe('a b');
  const { searchParams } = Book.apiQueryParams('reviews[some][stars]=1');
  expect(await strictly(Book.find(searchParams))).toBe('a');
});

test('a cursor walk meets each document once', async () => {
  const pages = await walk(Book, { sort_by: '-pages', per_page: '3' });
  expect(pages.map(labelsOf)).toEqual([['g', 'f', 'e'], ['d', 'c', 'b'], ['a']]);
  expect(pages[0].total).toBe(7);
});

test('groups and facets count within the scope', async () => {
  const { data } = await Author.apiAggregate('age={gt}0&group_by=city&aggregate=count,sum(age)');
  expect(data).toEqual([
    { city: 'Lima', count: 1, sum_age: 60 },
    { city: 'Oslo', count: 1, sum_age: 30 },
  ]);
  const { facets } = await Author.apiPage('city=oslo&facets=city', { facets: ['city'] });
  expect(facets).toEqual({ city: [{ value: 'Oslo', count: 1 }] });
});

test('an export holds every match, populated', async () => {
  const get = direct(Book, { maxExport: 100, perPage: 1 });
  const response = await get(
    '?format=csv&pages={lte}400&populate=author&fields=label,author.city,-_id',
  );
  const lines = (await response.text()).trim().split('\r\n');
  expect(lines.map((line) => line.split(',').slice(0, 2).join())).toEqual([
    'label,author.city',
    'a,Oslo',
    'b,Oslo',
    'c,Lima',
    'd,',
  ]);
});
