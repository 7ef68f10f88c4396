import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { labelsOf, rejection } from '../../support/pages';

const db = useDatabase();

describe('a sort on an array position', () => {
  const Meal = db.model(
    { size: Number, tags: [String], foods: [{ name: String }], data: {} },
    {
      a: { size: 1, tags: ['x'], foods: [{ name: 'kale' }], data: [1] },
      b: { size: 1, tags: ['y'], foods: [{ name: 'beet' }], data: [2] },
    },
  );

  test.each(['tags,foods.0.name', 'foods.0.name,tags', 'tags.0,foods.0.name', 'data,tags.0'])(
    'is refused beside another array, as the server would fail: %s',
    async (sort_by) => {
      expect(await rejection(Meal.apiPage({ sort_by }))).toBe('not_allowed sort_by');
    },
  );

  test.each(['size,foods.0.name', 'foods.0.name,foods.1.name'])('works in %s', async (sort_by) => {
    expect(labelsOf(await Meal.apiPage({ sort_by }))).toEqual(['b', 'a']);
  });
});

describe('an index that goes on to a hidden path', () => {
  const staff = {
    a: { age: 30, pay: 2 },
    b: { age: 30, pay: 3 },
    c: { age: 30, pay: 1 },
  };
  function indexed(pay, ...indexes) {
    const schema = new mongoose.Schema({ age: Number, pay });
    for (const index of indexes) schema.index(...index);
    return db.model(schema, staff);
  }
  const BySchema = indexed({ type: Number, select: false }, [{ age: 1, pay: 1 }]);
  const ByCall = indexed(Number, [{ age: 1, pay: 1 }]);
  const WithRival = indexed(Number, [{ age: 1, pay: 1 }, { sparse: true }], [{ age: 1 }]);

  describe.each([
    ['select: false', BySchema, {}],
    ["a call's option", ByCall, { hidden: ['pay'] }],
    ['an index that the server only might pick', WithRival, { hidden: ['pay'] }],
  ])('does not rank ties by it: %s', (_, Model, options) => {
    test.each(['sort_by=age', 'sort_by=age&age=30'])('apiQuery, %s', async (query) => {
      expect(labelsOf({ data: await Model.apiQuery(query, options) })).toEqual(['a', 'b', 'c']);
    });

    test('an export', async () => {
      const get = direct(Model, { ...options, maxExport: 10 });
      const response = await get('?sort_by=age&fields=label,-_id&format=csv');
      expect(await response.text()).toBe('label\r\na\r\nb\r\nc\r\n');
    });

    test('a pipeline', async () => {
      const rows = await Model.apiAggregate('sort_by=age', { ...options, pipeline: [] });
      expect(labelsOf(rows)).toEqual(['a', 'b', 'c']);
    });
  });
});
