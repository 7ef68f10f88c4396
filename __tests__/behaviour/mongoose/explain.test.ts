import { useDatabase } from '../../support/database';
import { rejection } from '../../support/pages';
import mongoose from 'mongoose';

const db = useDatabase();
const SIZE = 600;
const entries = Array.from({ length: SIZE }, (_, n) => [
  `n${n}`,
  {
    name: n === 7 ? 'KALE' : `w${n}`,
    aka: [`w${n}`, n === 7 ? 'Kale' : 'x'],
    kind: n % 20,
    age: n,
    size: n % 7,
    tags: [n],
    foods: [{ cost: n }],
  },
]);
const definition = () => ({
  name: { type: String, index: true },
  aka: { type: [String], index: true },
  kind: Number,
  age: Number,
  size: Number,
  tags: [Number],
  foods: [{ cost: Number }],
});
const Row = db.model(definition(), Object.fromEntries(entries));

test.each([
  ['name={exact}w5', 'name_1'],
  ['name={starts}kale', 'name_1'],
  ['aka={starts}kale', 'aka_1'],
  ['or[0][name][starts]=kale&or[1][name][starts]=zed', 'name_1'],
])('?%s is served by %s', async (url, index) => {
  const explained = await Row.apiExplain(url);
  expect(explained).toMatchObject({ index, suggestedIndex: null });
  expect(explained.keysExamined + explained.docsExamined).toBeLessThan(20);
});

test('a look-up by id names its index', async () => {
  const id = new mongoose.Types.ObjectId();
  expect(await Row.apiExplain({ id })).toMatchObject({ index: '_id_', suggestedIndex: null });
});

test.each([
  ['size={gt}2&kind=3&sort_by=-age', { kind: 1, age: -1, _id: -1, size: 1 }],
  ['age=598,599', { age: 1 }],
  ['foods[some][cost][gt]=597', { 'foods.cost': 1 }],
  ['tags=599&foods.cost=599', { tags: 1 }],
])('?%s gets a suggestion that works', async (url, keys) => {
  const before = await Row.apiExplain(url);
  expect({ index: before.index, docsExamined: before.docsExamined }).toEqual({
    index: null,
    docsExamined: SIZE,
  });
  expect(Object.entries(before.suggestedIndex)).toEqual(Object.entries(keys));
  const index = await Row.collection.createIndex(before.suggestedIndex);
  const after = await Row.apiExplain(url);
  await Row.collection.dropIndex(index);
  expect(after).toMatchObject({ index, suggestedIndex: null });
  expect(after.docsExamined).toBeLessThanOrEqual(10);
});

test.each(['', 'label=99', 'age={ne}5'])('no index would help ?%s', async (url) => {
  expect(await Row.apiExplain(url)).toMatchObject({
    index: null,
    sort: null,
    suggestedIndex: null,
  });
});

test('the filter and sort are those sent, and find the same documents', async () => {
  const [url, options] = ['tags={lt}30&sort_by=size', { scope: { kind: 3 } }];
  const { filter, sort } = await Row.apiExplain(url, options);
  const found = await Row.collection.find(structuredClone(filter), { sort }).toArray();
  expect({ ages: found.map(({ age }) => age), sort }).toEqual({
    ages: [23, 3],
    sort: { size: 1, _id: 1 },
  });
});

test('bad input rejects', async () => {
  expect(await rejection(Row.apiExplain('age=old'))).toBe('invalid_value age');
});

test('a sort on a one-field index is explained as it is bounded', async () => {
  const explained = await Row.apiExplain('sort_by=name');
  expect(explained).toMatchObject({ index: 'name_1', suggestedIndex: { name: 1, _id: 1 } });
  expect(explained.keysExamined + explained.docsExamined).toBeLessThan(50);
});
