import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { useLibrary } from '../../support/library';
import { rejection } from '../../support/pages';

const { Schema } = mongoose;
const db = useDatabase();
const { Author, Book } = useLibrary(db);

const column = ({ data }, key) => data.map((row) => String(row[key])).join(' ');

describe('pipeline', () => {
  const pipeline = [{ $set: { sheets: { $divide: ['$pages', 2] } } }];

  test('runs after the filter and sort, and is paged and counted', async () => {
    const url = 'pages={gt}200&sort_by=-pages&per_page=2&page=2';
    const result = await Book.apiAggregate(url, { pipeline });
    expect({
      sheets: column(result, 'sheets'),
      total: result.total,
      hasMore: result.hasMore,
    }).toEqual({ sheets: '250 200', total: 5, hasMore: true });
  });

  test('feeds a grouping', async () => {
    const options = { pipeline: [{ $sort: { pages: -1 } }, { $limit: 2 }] };
    const { data } = await Book.apiAggregate('aggregate=sum(pages)', options);
    expect(data).toEqual([{ sum_pages: 1300 }]);
  });

  test('sees no hidden path, of its own model or of a joined one', async () => {
    const from = Author.collection.collectionName;
    const stages = [
      { $lookup: { from, localField: 'author', foreignField: '_id', as: 'by' } },
      { $unwind: '$by' },
      { $project: { copy: '$$ROOT' } },
    ];
    const text = JSON.stringify(await Book.apiAggregate('', { pipeline: stages }));
    expect(text).toContain('Elm');
    expect(text).not.toContain('HIDDEN');
  });

  test('nor do the stages of a join or a union', async () => {
    const from = Author.collection.collectionName;
    const inner = [{ $match: { city: 'Lima' } }, { $project: { copy: '$home' } }];
    const stages = [{ $lookup: { from, pipeline: inner, as: 'by' } }, { $unionWith: from }];
    const text = JSON.stringify(await Book.apiAggregate('per_page=99', { pipeline: stages }));
    expect(text).toMatch(/"copy":\{"street":"Elm"\}.*"label":"dee"/);
    expect(text).not.toContain('HIDDEN');
  });

  test.each([
    ['a stage that writes', { pipeline: [{ $out: 'copy' }] }, 'only read'],
    ['output alone', { output: new Schema({}) }, 'needs a "pipeline"'],
  ])('%s is a TypeError', async (_, options, message) => {
    await expect(Book.apiAggregate('', options)).rejects.toThrow(message);
  });
});

describe('output', () => {
  const output = new Schema({
    _id: String,
    authors: Number,
    oldest: Number,
    memo: { type: String, select: false },
  });
  const pipeline = [
    { $group: { _id: '$tenant', authors: { $sum: 1 }, oldest: { $max: '$age' } } },
    { $set: { memo: 'HIDDEN' } },
  ];
  const read = (url, options?) => Author.apiAggregate(url, { pipeline, output, ...options });

  test('the scope comes first, and the filter and sort last', async () => {
    expect((await read('oldest={gte}30&sort_by=-oldest')).data).toEqual([
      { _id: 'y', authors: 1, oldest: 60 },
      { _id: 'x', authors: 2, oldest: 30 },
    ]);
    expect(column(await read('', { scope: { city: 'Oslo' } }), 'authors')).toBe('1');
  });

  test('the rows can be grouped again', async () => {
    expect((await read('aggregate=sum(authors)')).data).toEqual([{ sum_authors: 3 }]);
  });

  test("a call's own parameters are cast by it", async () => {
    const params = { least: (value) => ({ authors: { $gte: value } }) };
    expect(column(await read('least=2', { params }), '_id')).toBe('x');
  });

  test.each([
    ['age={gt}3', 'unknown_field age'],
    ['memo={contains}H', 'unknown_field memo'],
    ['authors=many', 'invalid_value authors'],
  ])('?%s is %s', async (url, expected) => {
    expect(await rejection(read(url))).toBe(expected);
  });
});

describe('pages of rows that tie', () => {
  const entries = Array.from({ length: 120 }, (_, n) => [`n${n}`, { odd: n % 2, pair: [1, 2] }]);
  const Item = db.model({ odd: Number, pair: [Number] }, Object.fromEntries(entries));
  const output = new Schema({ odd: Number });

  test.each([
    ['a sort of the app', 120, [{ $sort: { odd: 1 } }], ''],
    ['groups', 120, [{ $group: { _id: '$label' } }], ''],
    ['a repeated _id', 240, [{ $unwind: '$pair' }, { $sort: { odd: -1 } }], ''],
    ['no _id', 120, [{ $project: { _id: 0, odd: 1, label: 1 } }], 'odd', output],
  ])('%s: each row comes once', async (...[, size, pipeline, sort_by, output]) => {
    const rows = [];
    for (let page = 1; page <= size / 10; page++) {
      const { data, total } = await Item.apiAggregate({ page, sort_by }, { pipeline, output });
      expect(total).toBe(size);
      rows.push(...data.map((row) => JSON.stringify(row)));
    }
    expect(new Set(rows).size).toBe(size);
  });
});
