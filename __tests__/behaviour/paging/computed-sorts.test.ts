import mongoose from 'mongoose';
import { toQueryString } from 'mongoose-api-query/client';
import { BOUNDS } from '../../../src/execute/bounds';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { labelsOf, rejection, walk } from '../../support/pages';
import { finds, refuses } from '../../support/requests';

const { Schema } = mongoose;
const db = useDatabase();

const author = new Schema(
  {
    name: String,
    code: String,
    pin: { type: String, select: false },
    gone: Boolean,
    awards: [String],
  },
  { toJSON: { transform: (_, { code, ...json }) => json } },
);
author.pre('find', function () {
  this.where({ gone: { $ne: true } });
});
const Author = db.model(author, {
  z: { _id: objectId(1), name: 'Zed', code: 'STRIPPED1', awards: ['x'] },
  a: { _id: objectId(2), name: 'Al', code: 'STRIPPED2' },
  g: { _id: objectId(3), name: 'Bo', gone: true },
});
const ref = { type: 'ObjectId', ref: Author.modelName };
const Book = db.model(
  {
    author: ref,
    asText: { type: String, ref: Author.modelName },
    editors: [ref],
    tags: [String],
    parts: [{ length: Number, pages: [Number] }],
    declared: Number,
  },
  {
    z: {
      author: objectId(1),
      asText: String(objectId(1)),
      tags: ['x', 'y'],
      parts: [{ length: 9, pages: [1, 2] }],
      editors: [objectId(2)],
    },
    gone: { author: objectId(3), tags: ['x'] },
    a: { author: objectId(2), asText: String(objectId(2)), parts: [{ pages: [1] }] },
  },
  { populate: ['author', 'asText', 'editors'] },
);
const order = async (params, options?) => labelsOf(await Book.apiPage(params, options)).join(' ');

describe('a sort through a reference', () => {
  test("obeys the partner's find hooks", async () => {
    expect({
      ascending: await order('sort_by=author.name'),
      descending: await order('sort_by=-author.name'),
    }).toEqual({ ascending: 'a z gone', descending: 'z a gone' });
  });

  test.each([
    ['sort_by=asText.name', {}, 'a z gone'],
    ['sort_by=-author.awards.length', {}, 'z a gone'],
    ['sort=author.name,DESC', { syntax: 'crud' }, 'z a gone'],
    ['', { sort: 'author.name' }, 'a z gone'],
    ['sort_by=author.name', { sortable: ['author.name'] }, 'a z gone'],
    ['sort_by=-tags.length', { sortable: ['tags.length'] }, 'z gone a'],
    [toQueryString({ sort: ['author.name:nullsfirst'] }), {}, 'gone a z'],
  ])('?%s with %j', async (query, options, expected) =>
    expect(await order(query, options)).toBe(expected),
  );

  test.each([
    ['author.pin', {}, 'unknown_field'],
    ['author.name', { hidden: ['author.name'] }, 'unknown_field'],
    ['author.name', { sortable: ['tags'] }, 'not_allowed'],
    ['author.name', { populate: [] }, 'not_allowed'],
    ['editors.name', {}, 'not_allowed'],
    ['parts.pages.length', {}, 'not_allowed'],
    ['author.name:nullsfirst:nullslast', {}, 'invalid_value'],
    ['author.name:declared:nullslast', {}, 'not_allowed'],
  ])('%s is refused with %j', async (sort_by, options, code) => {
    expect(await rejection(Book.apiPage({ sort_by }, options))).toBe(`${code} sort_by`);
  });

  test("a cursor holds nothing that the partner's toJSON strips", async () => {
    const pages = await walk(Book, { sort_by: '-author.code', per_page: 1 });
    expect(pages.flatMap(labelsOf)).toEqual(['a', 'z', 'gone']);
    expect(pages.map(({ next }) => Buffer.from(next ?? '', 'base64url')).join()).not.toContain(
      'STRIPPED',
    );
  });

  test('leaves nothing of its own in a result', async () => {
    expect(
      await (await direct(Book)('?sort_by=author.name&fields=label,-_id')).json(),
    ).toMatchObject({ data: [{ label: 'a' }, { label: 'z' }, { label: 'gone' }] });
    expect(JSON.stringify(await Book.apiPage('sort_by=author.name', { lean: true }))).not.toContain(
      '_apiQuery',
    );
  });

  test('apiExplain names the plan and the missing indexes', async () => {
    expect(await Book.apiExplain('sort_by=author.name')).toMatchObject({
      plan: 'lookup',
      referenceIndexes: [
        { model: Book.modelName, keys: { author: 1 } },
        { model: Author.modelName, keys: { name: 1 } },
      ],
    });
  });

  refuses(Book, [
    ['sort_by=author.name', 'not_allowed'],
    ['sort_by=tags.length', 'not_allowed'],
  ]);
});

describe('length', () => {
  finds(Book, [
    ['tags.length=0', 'a'],
    ['tags[length][between]=1,2', 'z gone'],
    ['tags.length={ne}1', 'z a'],
    ['editors.length=1', 'z'],
    ['author.awards.length=0', 'a gone'],
    ['parts.length=9', 'z'],
    ['parts[some][pages.length]=1', 'a'],
    ['tags.length>1', 'z', { syntax: 'comparison' }],
  ]);
  refuses(Book, [
    ['tags.length=1.5', 'invalid_value'],
    ['tags.length={contains}1', 'not_allowed'],
    ['parts.pages.length=1', 'not_allowed'],
  ]);
});

describe('a filter that matches more partners than are listed', () => {
  const usual = { ...BOUNDS };
  beforeEach(() => Object.assign(BOUNDS, { probedIds: 0, listedIds: 0 }));
  afterEach(() => Object.assign(BOUNDS, usual));

  test('governs pages, facets and groups', async () => {
    const page = await Book.apiPage('asText.name=zed&editors.name=al&facets=tags', {
      facets: ['tags'],
    });
    expect({ labels: labelsOf(page), total: page.total, tags: page.facets.tags.length }).toEqual({
      labels: ['z'],
      total: 1,
      tags: 2,
    });
    expect((await Book.apiAggregate('author.name={exists}true&aggregate=count')).data).toEqual([
      { count: 2 },
    ]);
  });

  test('is refused by a Query, which must list them', async () => {
    expect(await rejection(Book.apiQuery('author.name=al'))).toBe('limit_exceeded author.name');
  });
});
