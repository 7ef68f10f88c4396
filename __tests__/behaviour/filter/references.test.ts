import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { useLibrary } from '../../support/library';
import { labelsOf, rejection } from '../../support/pages';
import { finds, labels, refuses, thrownBy } from '../../support/requests';

const db = useDatabase();
const { Author, Book, ids } = useLibrary(db);

// Book d's author is out of scope, e has none, f's is deleted, and g's has no city or age.
describe('through one reference', () => {
  finds(Book, [
    ['author.city=oslo', 'a b'],
    ['author[city][exact]=Lima', 'c'],
    ['author.city=nowhere', ''],
    ['author.age={gt}20{lt}40&author.city=oslo', 'a b'],
    ['author.press.name=south', 'c'],
    ['author.mentor.age=60', 'a b'],
    ['or[0][author.city]=lima&or[1][pages]=500', 'c e'],
    ['not[author.city]=oslo&not[pages]=100', 'b c d e f g'],
    ['author.city=osl', '', { match: 'exact' }],
    ['author.city=oslo', 'a b', { filterable: ['author.city'] }],
    ['from=lima', 'c', { populate: [], params: { from: { path: 'author.city' } } }],
  ]);
});

describe('a document with no partner has none of its paths', () => {
  finds(Book, [
    ['author.city={ne}oslo', 'c d e f g'],
    ['author.city={nin}oslo,lima', 'd e f g'],
    ['author.press.name={ne}north', 'c d e f g'],
    ['author.city={exists}false', 'd e f g'],
    ['author.age=null', 'd e f g'],
    ['author.age=null,60', 'c d e f g'],
    ['author.age={ne}null', 'a b c'],
  ]);
});

describe('through arrays and virtuals', () => {
  finds(Book, [
    ['editors.city=oslo', 'a'],
    ['editors.city={all}oslo,lima', 'a'],
    ['editors.city={ne}oslo', 'b c d e f g'],
    ['editors.city=oslo&editors.age=60', 'a'],
    ['editors.age={gt}35{lt}55', ''],
    ['editors[some][city]=oslo&editors[some][age]=60', ''],
    ['editors[some][city]=lima&editors[some][age]=60', 'a b'],
    [`editors[some]=${ids.ann}`, 'a'],
    ['reviews.by.city=oslo', 'a c'],
    ['reviews[some][by.city]=oslo&reviews[some][stars]=5', 'c'],
  ]);
  finds(Author, [
    ['books.pages={lt}250', 'ann'],
    ['books.pages={nin}100,300', 'dee'],
    ['longBooks.pages=100,300', 'bo'],
    ['books[some][pages]=100&books[some][label]=b', ''],
    ['mentor.age=60', '', { scope: { tenant: 'x' } }],
  ]);
});

describe('refusals', () => {
  refuses(Book, [
    ['author.city=oslo', 'not_allowed', { populate: [] }],
    ['author.press.name=x', 'not_allowed', { populate: ['author'] }],
    ['author.age=1', 'not_allowed', { filterable: ['author.city'] }],
    ['author.phone=H', 'unknown_field'],
    ['author.press.vault=H', 'unknown_field'],
    ['author.city=oslo', 'unknown_field', { hidden: ['author.city'] }],
    ['author.age=old', 'invalid_value'],
    ['sort_by=author.age', 'not_allowed'],
    ['or[0][author.age]=1&or[1][author.age]=2', 'limit_exceeded', { limits: { lookups: 1 } }],
  ]);

  test('too many ids reject when the query runs', async () => {
    const query = (referenceIds) => Book.apiQuery('author.age={gt}1', { limits: { referenceIds } });
    expect(await rejection(query(1))).toBe('limit_exceeded author.age');
    expect(await labels(query(2))).toBe('a b c');
  });

  test('apiQueryParams has no way to look them up', () => {
    expect(thrownBy(() => Book.apiQueryParams('author.city=oslo')).code).toBe('not_allowed');
  });
});

describe('however the query is run', () => {
  const query = () => Book.apiQuery('author.city=oslo');

  test('clone, count, distinct, findOne, cursor and apiPage agree', async () => {
    const streamed = [];
    for await (const book of query().cursor()) streamed.push(book.label);
    const page = await Book.apiPage('author.city=oslo&per_page=1');
    expect({
      cloned: await labels(query().clone()),
      counted: await query().countDocuments(),
      countedByFilter: await Book.countDocuments(query().getFilter()),
      first: (await query().findOne()).label,
      streamed,
      page: labelsOf(page),
      total: page.total,
    }).toEqual({
      cloned: 'a b',
      counted: 2,
      countedByFilter: 2,
      first: 'a',
      streamed: ['a', 'b'],
      page: ['a'],
      total: 2,
    });
  });

  test('where no hook can look the ids up, it fails', async () => {
    await expect(Book.collection.find(query().getFilter()).toArray()).rejects.toThrow(
      'not looked up',
    );
  });
});

describe("the referenced model's find hooks", () => {
  const Owner = db.define(
    new mongoose.Schema({ city: String }).pre('find', function () {
      this.where({ label: 'in' });
    }),
  );
  const Pet = db.define({ owner: { type: String, ref: Owner } }, { populate: ['owner'] });

  test('hold for the look-up, also where ids are stored as text', async () => {
    const owners = await Owner.create(['in', 'out'].map((label) => ({ label, city: 'Oslo' })));
    await Pet.create(owners.map(({ label, id }) => ({ label, owner: id })));
    expect(await labels(Pet.apiQuery('owner.city=oslo'))).toBe('in');
  });
});
