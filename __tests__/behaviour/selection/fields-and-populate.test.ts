import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { useLibrary } from '../../support/library';
import { asJson, labelsOf, rejection, walk } from '../../support/pages';
import { refuses } from '../../support/requests';

const db = useDatabase();
const { Author, Book } = useLibrary(db);

const withoutIds = (value) =>
  JSON.parse(JSON.stringify(value, (key, child) => (key === '_id' ? undefined : child)));

/** The first document is the same from a Query, its cursor and a page, lean or not. */
function shows(Model, rows) {
  test.each(rows.map(([url, expected, options = {}]) => [url, expected, options]))(
    '?%s',
    async (url, expected, options) => {
      for (const lean of [false, true]) {
        const query = () => Model.apiQuery(`${url}&per_page=1`, { lean, ...options });
        const streamed = [];
        for await (const document of query().cursor()) streamed.push(document);
        const { data } = await Model.apiPage(`${url}&per_page=1`, { lean, ...options });
        expect(withoutIds([await query(), streamed, data])).toEqual([
          [expected],
          [expected],
          [expected],
        ]);
      }
    },
  );
}

describe('fields', () => {
  shows(Author, [
    ['fields=label,age', { label: 'ann', age: 30 }],
    ['select=label+age', { label: 'ann', age: 30 }],
    ['fields=home', { home: { street: 'Elm' } }],
    ['fields=home,home.street&fields=age', { age: 30, home: { street: 'Elm' } }],
    ['fields=-home,-press,-mentor,-tenant', { label: 'ann', city: 'Oslo', age: 30 }],
    ['fields=home,label', { label: 'ann' }, { hidden: ['home.street'] }],
  ]);
  shows(Book, [['fields=reviews.stars', { reviews: [{ stars: 5 }, { stars: 1 }] }]]);

  test('_id comes along unless it is excluded', async () => {
    const keys = async (url) => Object.keys((await Book.apiQuery(url).lean())[0]);
    expect({
      withId: await keys('fields=label'),
      withoutId: await keys('fields=label,-id'),
    }).toEqual({ withId: ['_id', 'label'], withoutId: ['label'] });
  });

  test("a client cannot widen the app's selection", async () => {
    const first = async (url, select) =>
      withoutIds((await Author.apiQuery(url).select(select).lean())[0]);
    expect(await first('fields=label,age', 'label city')).toEqual({ label: 'ann' });
    expect(await first('fields=age', '-age')).toEqual({});
  });

  test('a parent that is Mixed loses its hidden key', async () => {
    const Blob = db.define({ data: {} }, { hidden: ['data.pin'] });
    await db.seed(Blob, { a: { data: [{ pin: 'HIDDEN', x: 1 }] } });
    expect(asJson(await Blob.apiQuery('fields=data,-_id'))).toEqual([{ data: [{ x: 1 }] }]);
  });

  refuses(Book, [
    ['fields=label,-pages', 'invalid_value'],
    ['fields=reviews.ip', 'unknown_field'],
    ['fields=reviews.0', 'not_allowed'],
    ['fields=author.city', 'not_allowed'],
    ['fields=author.phone&populate=author', 'unknown_field'],
  ]);
  refuses(Author, [['fields=books', 'not_allowed']]);
});

describe('populate', () => {
  shows(Book, [
    ['populate=author&fields=author.home', { author: { home: { street: 'Elm' } } }],
    [
      'populate=author.press&fields=label,author.label',
      { label: 'a', author: { label: 'ann', press: { name: 'North' } } },
    ],
    [
      'populate=author.mentor&fields=author.mentor.age,-author._id',
      { author: { mentor: { age: 60 } } },
    ],
    [
      'populate=reviews.by&fields=reviews.by.label',
      { reviews: [{ by: { label: 'bo' } }, { by: { label: 'ann' } }] },
    ],
    ['label=b&populate=editors&fields=editors.label', { editors: [{ label: 'bo' }] }],
    ['label=d&populate=author&fields=author', { author: null }],
    ['populate=author&fields=-author,-editors,-reviews', { label: 'a', pages: 100 }],
  ]);
  shows(Author, [
    ['populate=books&fields=books.label,-_id', { books: [{ label: 'a' }, { label: 'b' }] }],
    ['populate=longBooks&fields=longBooks.pages', { longBooks: [{ pages: 200 }] }],
    ['populate=bookCount&fields=label', { label: 'ann', bookCount: 2 }],
    ['populate=mentor&fields=mentor', { mentor: null }, { scope: { tenant: 'x' } }],
  ]);

  test.each([false, true])('nothing hidden comes with it (lean: %s)', async (lean) => {
    const url = 'populate=author.press,author.mentor,editors,reviews.by';
    const text = JSON.stringify(await Book.apiQuery(url, { lean, hidden: ['author.age'] }));
    expect(text).toMatch(/North/);
    expect(text).not.toMatch(/HIDDEN/);
    expect(JSON.parse(text)[0].author).not.toHaveProperty('age');
  });

  test("the call's hidden paths hold for its own model through a reference", async () => {
    const [{ mentor }] = await Author.apiQuery('populate=mentor', { hidden: ['age'] }).lean();
    expect({ label: mentor.label, age: mentor.age }).toEqual({ label: 'bo', age: undefined });
  });

  test('an excluded _id leaves the populated document', async () => {
    const [book] = await Book.apiQuery(
      'populate=author&fields=author.label,-author._id,-_id',
    ).lean();
    expect(book).toEqual({ author: { label: 'ann' } });
  });

  test('a cursor walks by a key that is populated', async () => {
    const pages = await walk(Book, { sort_by: 'author,label', populate: 'author', per_page: 2 });
    expect(pages.flatMap(labelsOf).join('')).toBe('eabcdgf');
  });

  test('a path that brings in too many documents is refused', async () => {
    const run = (populated) => Author.apiQuery('populate=books', { limits: { populated } });
    expect(await rejection(run(3))).toBe('limit_exceeded populate');
    expect((await run(4)).flatMap(({ books }) => books)).toHaveLength(4);
  });

  refuses(Book, [
    ['populate=author', 'not_allowed', { populate: [] }],
    ['populate=author.press', 'not_allowed', { populate: ['author'] }],
    ['populate=label', 'not_allowed'],
    ['populate=editors.0', 'not_allowed'],
    ['populate=auhtor', 'unknown_field'],
    ['populate=author', 'unknown_field', { hidden: ['author'] }],
    [
      'populate=author.mentor.mentor.mentor',
      'limit_exceeded',
      { populate: ['author.mentor.mentor.mentor'] },
    ],
  ]);

  test('a reference without a fixed target is a TypeError', () => {
    const { ObjectId } = mongoose.Schema.Types;
    const options = { populate: ['owner'] };
    expect(() =>
      db.define({ kind: String, owner: { type: ObjectId, refPath: 'kind' } }, options),
    ).toThrow(/owner.*refPath/);
    const Model = db.define(
      { kind: String, owner: { type: ObjectId, ref: (doc) => doc.kind } },
      options,
    );
    expect(() => Model.apiQuery('')).toThrow(TypeError);
    expect(() => Book.apiQuery('', { populate: ['label'] })).toThrow(/label.*not a reference/);
  });
});
