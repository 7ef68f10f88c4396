import { setImmediate as later } from 'node:timers/promises';
import { useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { labelsOf, rejection } from '../../support/pages';

const db = useDatabase();
const failure = new Error('The directory is down.');
const params = {
  older: async (text) => later({ age: { $gt: text } }),
  younger: (text) => ({ then: (resolve) => resolve({ age: { $lt: text } }) }),
  broken: () => Promise.reject(failure),
  forgetful: async () => later(undefined),
};
const Person = db.model(
  { age: Number, seen: Boolean, gone: Boolean },
  { a: { age: 10 }, b: { age: 20 }, c: { age: 30 }, z: { age: 40, gone: true } },
  { params, sort: 'label', scope: { gone: { $ne: true } } },
);
const labels = async (query) => labelsOf({ data: await query });

describe('an async function of the params option', () => {
  test.each([
    ['older=15', ['b', 'c']],
    ['younger=15', ['a']],
    ['older=15&younger=25', ['b']],
    ['older=15&label=c', ['c']],
  ])('filters apiQuery and apiPage: %s', async (query, expected) => {
    expect(await labels(Person.apiQuery(query))).toEqual(expected);
    const page = await Person.apiPage(query);
    expect({ labels: labelsOf(page), total: page.total }).toEqual({
      labels: expected,
      total: expected.length,
    });
  });

  test('filters whatever is chained on the Query', async () => {
    const query = () => Person.apiQuery('older=15');
    expect(await query().countDocuments()).toBe(2);
    expect(await labels(query().clone())).toEqual(['b', 'c']);
    expect((await query().findOne()).label).toBe('b');
    expect(await Person.apiQuery('older=25').distinct('label')).toEqual(['c']);
    const streamed = [];
    await query()
      .cursor()
      .eachAsync(({ label }) => streamed.push(label));
    expect(streamed).toEqual(['b', 'c']);
    await query().updateMany({}, { seen: true });
    expect(await labels(Person.find({ seen: true }).sort('label'))).toEqual(['b', 'c']);
  });

  test('filters groups, explanations and exports', async () => {
    const { data } = await Person.apiAggregate('older=15&aggregate=count');
    expect(data).toEqual([{ count: 2 }]);
    expect(JSON.stringify((await Person.apiExplain('older=15')).filter)).toContain('{"$gt":15}');
    const response = await direct(Person, { maxExport: 9 })(
      '?older=15&fields=label,-_id&format=csv',
    );
    expect(await response.text()).toBe('label\r\nb\r\nc\r\n');
  });

  test('makes apiQueryParams throw, but only when it is used', () => {
    expect(() => Person.apiQueryParams('older=15')).toThrow(TypeError);
    expect(() => Person.apiQueryParams('older=15')).toThrow('params.older');
    expect(Person.apiQueryParams('age=10').page).toBe(1);
  });

  test("fails the request with the function's own error", async () => {
    await expect(Person.apiQuery('broken=1')).rejects.toBe(failure);
    await expect(Person.apiPage('broken=1')).rejects.toBe(failure);
    await expect(Person.apiQuery('broken=1').countDocuments()).rejects.toBe(failure);
  });

  test('is refused like any other when its value cannot be cast', async () => {
    expect(await rejection(Person.apiQuery('older=x'))).toBe('invalid_value older');
    expect((await direct(Person)('?older=x')).status).toBe(400);
  });

  test('is treated like a plain function when it gives no filter', async () => {
    const outcome = (options) => Person.apiPage('forgetful=1', options).then(labelsOf, String);
    expect(await outcome({})).toEqual(await outcome({ params: { forgetful: () => undefined } }));
  });
});
