import { toQueryString } from 'mongoose-api-query/client';
import { objectId, useDatabase } from '../support/database';
import { expectInEveryShape, labelsInOrder } from '../support/requests';

const { model } = useDatabase();
const Keeper = model({ city: String }, { k: { _id: objectId(1), city: 'Oslo' } });
const Monster = model(
  { age: Number, desc: String, keeper: { type: 'ObjectId', ref: Keeper.modelName } },
  {
    a: { age: 1, desc: 'c++ & tea', keeper: objectId(1) },
    b: { age: 2, desc: 'z' },
    c: { age: 2, desc: 'tea' },
  },
  { search: ['desc'], populate: ['keeper'], facets: ['age'] },
);

test.each([
  [{ sort: ['-age', 'desc'] }, 'c b a'],
  [{ sort: 'label', page: 2, perPage: 2 }, 'c'],
  [{ sort: 'label', skip: 1, per_page: 1 }, 'b'],
  [{ q: 'c++ &' }, 'a'],
  [{ sort: 'label', q: ' ', cursor: null, fields: [], page: undefined }, 'a b c'],
])('%j lists "%s"', (query, expected) =>
  expectInEveryShape(
    toQueryString(query),
    (given) => labelsInOrder(Monster.apiQuery(given)),
    expected,
  ),
);

test('a cursor continues a page', async () => {
  const { next } = await Monster.apiPage(toQueryString({ sort: 'label', perPage: 2 }));
  const { data } = await Monster.apiPage(toQueryString({ sort: 'label', cursor: next }));
  expect(await labelsInOrder(data)).toBe('c');
});

test('fields, populate and facets shape a page', async () => {
  const query = { where: { age: 1 }, fields: ['keeper.city'], populate: 'keeper', facets: 'age' };
  const { data, facets } = await Monster.apiPage(toQueryString(query), { lean: true });
  expect(data).toMatchObject([{ keeper: { city: 'Oslo' } }]);
  expect(data[0]).not.toHaveProperty('desc');
  expect(facets).toEqual({ age: [{ value: 1, count: 1 }] });
});

test('groupBy and aggregate give rows', async () => {
  const query = { groupBy: 'age', aggregate: ['count', 'sum(age)'], sort: '-sum_age' };
  expect((await Monster.apiAggregate(toQueryString(query))).data).toEqual([
    { age: 2, count: 2, sum_age: 4 },
    { age: 1, count: 1, sum_age: 1 },
  ]);
});

test('a renamed control is kept apart from a path of its name', async () => {
  const options = { names: { q: 'age' } };
  const query = toQueryString({ where: { age: 2 }, q: 'tea' }, options);
  expect(await labelsInOrder(Monster.apiQuery(query, options))).toBe('c');
});
