import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { labels, labelsInOrder, refusal, shapesOf, thrownBy } from '../../support/requests';

const db = useDatabase();
const Film = db.model(
  { title: String, year: Number, seen: Boolean, added: Date, takings: BigInt },
  {
    a: { _id: objectId(1), title: 'Alien', year: 1979, seen: true, added: '2020-01-01' },
    b: { _id: objectId(2), title: '1984', year: 1984, seen: false, added: '2020-01-01T12:00Z' },
    c: { _id: objectId(3), title: 'Cube', takings: 9007199254740993n },
  },
);

describe('apiQuery', () => {
  test('returns a Query that has not run', async () => {
    const made = [];
    expect(await db.commands(() => void made.push(Film.apiQuery('year={gt}1980')))).toEqual([]);
    expect(made[0]).toBeInstanceOf(mongoose.Query);
    expect(await labels(made[0].exec())).toBe('b');
  });

  test('runs as one find', async () => {
    const sent = await db.commands(() => Film.apiQuery('sort_by=year&page=2&per_page=2'));
    expect(sent).toMatchObject([{ find: Film.collection.name, skip: 2, limit: 2 }]);
  });

  test('can be cloned, counted and read by cursor', async () => {
    const query = Film.apiQuery('year={gt}0&sort_by=-year');
    expect(await query.clone().countDocuments()).toBe(2);
    const streamed = [];
    for await (const film of query.clone().cursor()) streamed.push(film);
    expect(await labelsInOrder(streamed)).toBe('b a');
    expect(await labelsInOrder(query)).toBe('b a');
  });
});

describe('apiQuery with a callback', () => {
  async function call(...args) {
    const calls = [];
    let returned = 'not yet';
    await new Promise((resolve) => {
      returned = Film.apiQuery(...args, (error, films) => resolve(calls.push([error, films])));
      expect(calls).toEqual([]);
    });
    await Film.findOne(); // Leaves time for a second call, which must not come.
    expect(returned).toBeUndefined();
    expect(calls).toHaveLength(1);
    return calls[0];
  }

  test('gives the documents', async () => {
    expect(await call('year=1979')).toMatchObject([null, [{ label: 'a' }]]);
  });

  test('takes options', async () => {
    expect(await call('', { scope: { year: 1984 } })).toMatchObject([null, [{ label: 'b' }]]);
  });

  test('gives bad input as the error', async () => {
    expect(await call('year=old')).toMatchObject([{ code: 'invalid_value' }, undefined]);
  });

  test("gives the server's failure as the error", async () => {
    const [error] = await call('', { collation: { locale: 'nowhere' } });
    expect(error.name).toBe('MongoServerError');
  });
});

describe('apiQueryParams', () => {
  test('has the defaults of 0.1.0', () => {
    expect(Film.apiQueryParams({})).toEqual({
      searchParams: {},
      page: 1,
      per_page: 10,
      sort: false,
    });
  });

  test('gives what Model.find needs', async () => {
    const { searchParams, ...rest } = Film.apiQueryParams(
      'year={gte}1979&sort_by=year,desc&page=3&per_page=4',
    );
    expect(rest).toEqual({ page: 3, per_page: 4, sort: { year: -1 } });
    expect(await labelsInOrder(Film.find(searchParams).sort(rest.sort))).toBe('b a');
  });

  test('refuses bad input', () => {
    expect(thrownBy(() => Film.apiQueryParams('year=old')).code).toBe('invalid_value');
  });
});

describe('params', () => {
  test.each([
    [undefined, 'a b c'],
    [null, 'a b c'],
    ['?', 'a b c'],
    ['?year=1979', 'a'],
    [{ year: 1979 }, 'a'],
    [{ year: [1979, '1984'] }, 'a b'],
    [{ year: { 0: '1979', 1: '1984' } }, 'a b'],
    [{ year: { gt: 1979 } }, 'b'],
    [{ year: { between: [1970, 1980] } }, 'a'],
    [{ year: { nin: [1979, 1984] } }, 'c'],
    [{ year: null }, 'c'],
    [{ year: undefined }, 'a b c'],
    [{ year: [] }, ''],
    [{ title: 1984 }, 'b'],
    [{ seen: false }, 'b'],
    [{ seen: { exists: false } }, 'c'],
    [{ takings: 9007199254740993n }, 'c'],
    [{ added: new Date('2020-01-01') }, 'a'],
    [{ added: { gt: new Date('2020-01-01') } }, 'b'],
    [{ id: objectId(2) }, 'b'],
    [{ _id: [objectId(1), objectId(3)] }, 'a c'],
    [{ or: [{ year: 1979 }, { title: 'cube' }] }, 'a c'],
    [{ or: { 0: { year: 1979 }, 1: { title: 'cube' } } }, 'a c'],
    [{ sort_by: 'label', page: 2, per_page: 2 }, 'c'],
    [Object.assign(Object.create(null), { year: '1984' }), 'b'],
  ])('%p finds %p', async (params, expected) => {
    expect(await labels(Film.apiQuery(params))).toBe(expected);
  });

  test.each([[{ year: NaN }], [{ year: Infinity }], [{ added: new Date(NaN) }], [{ year: true }]])(
    '%p is invalid_value',
    (params) => {
      expect(refusal(Film, params).code).toBe('invalid_value');
    },
  );

  test('a list too long for qs to keep as an array', async () => {
    const url = Array.from({ length: 30 }, (_, n) => `year[${n}]=${1955 + n}`).join('&');
    for (const params of Object.values(shapesOf(url))) {
      expect(await labels(Film.apiQuery(params))).toBe('a b');
    }
  });

  test('a broken percent escape is no crash', async () => {
    expect(await labels(Film.apiQuery('title=100%'))).toBe('');
  });

  test('are not changed', async () => {
    const make = () => ({ year: { in: ['1979', '1984'] }, or: [{ title: ' ali ' }], page: '1' });
    const params = make();
    expect(await labels(Film.apiQuery(params))).toBe('a');
    expect(params).toEqual(make());
  });

  test('cannot reach Object.prototype', async () => {
    expect(await labels(Film.apiQuery('__proto__[year]=1&constructor[prototype][year]=1'))).toBe(
      'a b c',
    );
    expect({}).not.toHaveProperty('year');
  });
});

describe('apiQueryParams with a path named like an integer', () => {
  const Year = db.model({ 2024: Number }, { a: { 2024: 2 }, b: { 2024: 1 }, c: { 2024: 1 } });

  test('gives a sort that an object can hold', async () => {
    const found = await Year.find().sort(Year.apiQueryParams('sort_by=2024,-label').sort);
    expect(found.map(({ label }) => label)).toEqual(['c', 'b', 'a']);
  });

  test('refuses one in which the path would lose its place', () => {
    expect(() => Year.apiQueryParams('sort_by=label,2024')).toThrow(
      expect.objectContaining({
        issues: [expect.objectContaining({ code: 'not_allowed', param: 'sort_by' })],
      }),
    );
    expect(() => Year.apiQueryParams('', { sort: 'label,2024' })).toThrow(TypeError);
  });
});
