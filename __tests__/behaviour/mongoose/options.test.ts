import { useDatabase } from '../../support/database';
import { finds, labels, lists, refusal, refuses, thrownBy } from '../../support/requests';

const db = useDatabase();
const definition = () => ({ name: String, stars: Number, opened: Date, at: [Number] });
const INNS = {
  a: { name: 'Anchor', stars: 2, opened: '1990-06-01' },
  b: { name: 'bell', stars: 4, opened: '2005-06-01' },
  c: { name: 'Crown', stars: 5, opened: '2020-06-01' },
};
const Inn = db.model(definition(), INNS);

describe('params', () => {
  const Model = db.model(definition(), INNS, {
    strict: true,
    params: {
      since: { path: 'opened', operator: 'gte' },
      posh: (value) => (value === 'yes' ? { stars: { $gte: 4 } } : { stars: { $lt: 4 } }),
    },
  });
  const least = (more) => ({ params: { least: { path: 'stars', operator: 'gte', ...more } } });
  finds(Model, [
    ['', 'a b c'],
    ['since=2005', 'b c'],
    ['since=', 'a b c'],
    ['since=2005&opened={lt}2010', 'b'],
    ['posh=yes', 'b c'],
    ['posh=no', 'a'],
    ['posh=yes&stars={gte}0{lt}5', 'b'],
    ['posh=yes', 'b', { scope: { name: 'bell' } }],
    ['since=2010', 'c', { filterable: ['name'] }],
    ['', 'b c', least({ default: 4 })],
    ['least=', 'b c', least({ default: '4' })],
    ['least=5', 'c', least({ default: 4 })],
    ['least=5', 'c', least({ required: true })],
  ]);
  refuses(Model, [
    ['since=long ago', 'invalid_value'],
    ['since={lt}2005', 'invalid_value'],
    ['least=', 'missing_parameter', least({ required: true })],
  ]);
  test('a required parameter that is absent is named', () => {
    expect(refusal(Model, '', least({ required: true })).issues).toMatchObject([
      { code: 'missing_parameter', param: 'least' },
    ]);
  });
});

describe('names', () => {
  const options = { sort: 'stars', names: { per_page: 'max', sort_by: 'order', page: false } };
  lists(Inn, [
    ['max=2', 'a b', options],
    ['order=-stars', 'c b a', options],
    ['per_page=1', 'a b c', options],
    ['page=2', 'a b c', options],
  ]);
  refuses(Inn, [
    ['max=0', 'invalid_value', options],
    ['page=2', 'unknown_field', { ...options, strict: true }],
  ]);
});

describe('unknown parameters, strict and ignore', () => {
  const strict = { strict: true };
  finds(Inn, [
    ['coffee=black&stars=2', 'a'],
    ['utm.source=mail', 'a b c'],
    ['constructor=x&toString=y', 'a b c'],
    ['stars=2&page=1&per_page=5&sort_by=name', 'a', strict],
    ['api_key=k&stars=2', 'a', { ...strict, ignore: ['api_key'] }],
    ['api_key={gt}"&api_key[x]=1', 'a b c', { ...strict, ignore: ['api_key'] }],
    ['stars=2', 'a b c', { ignore: ['stars'] }],
    ['limit=many', 'a b c', { ignore: ['limit'] }],
  ]);
  refuses(Inn, [
    ['coffee=black', 'unknown_field', strict],
    ['strs={gt}2', 'unknown_field'],
    ['strs=<gt>2', 'unknown_field'],
    ['strs[gt]=2', 'unknown_field'],
  ]);
});

describe('limits', () => {
  const times = (count, text, glue) => Array(count).fill(text).join(glue);
  const Wide = db.model({ stars: Number, name: String, data: {} }, { a: { stars: 2 } });
  const keys = (count) => Array.from({ length: count }, (_, n) => `k${n}`);
  const Sorted = db.model(Object.fromEntries(keys(9).map((key) => [key, Number])), { a: {} });

  describe.each([
    ['parameters', 900, Wide, (n) => times(n, 'stars=2', '&')],
    ['listItems', 1000, Wide, (n) => `stars=${times(n, '2', ',')}`],
    ['valueBytes', 16384, Wide, (n) => `name={ne}${'x'.repeat(n - '{ne}'.length)}`],
    ['groupDepth', 8, Wide, (n) => `and[0]${times(n - 1, '[and][0]', '')}[stars]=2`],
    ['pathSegments', 32, Wide, (n) => `data.${times(n - 1, 'x', '.')}={exists}false`],
    ['sortKeys', 8, Sorted, (n) => `sort_by=${keys(n)}`],
  ])('%s', (name, limit, Model, url) => {
    test(`stops at ${limit}`, async () => {
      expect(await labels(Model.apiQuery(url(limit)))).toBe('a');
      expect(refusal(Model, url(limit + 1)).code).toBe('limit_exceeded');
    });
    test('can be set', async () => {
      const options = { limits: { [name]: 6 } };
      expect(await labels(Model.apiQuery(url(6), options))).toBe('a');
      expect(refusal(Model, url(7), options).code).toBe('limit_exceeded');
    });
  });

  test('a value is measured in bytes', () => {
    expect(refusal(Wide, { name: 'é'.repeat(8193) }).code).toBe('limit_exceeded');
  });

  test.each(['.', 'é', 'k'])('the longest run of %s is no server error', async (character) => {
    const name = character.repeat(16384 / Buffer.byteLength(character));
    const outcome = await Promise.resolve()
      .then(() => labels(Wide.apiQuery({ name })))
      .catch((error) => error.code);
    expect(['', 'limit_exceeded']).toContain(outcome);
  });
});

describe('options for the server', () => {
  const sent = async (options) => (await db.commands(() => Inn.apiQuery('', options)))[0];

  test('maxTimeMS', async () => {
    expect((await sent({})).maxTimeMS).toBe(10000);
    expect((await sent({ maxTimeMS: 2500 })).maxTimeMS).toBe(2500);
  });

  test('session', async () => {
    const session = await db.connection.startSession();
    try {
      expect((await sent({ session })).lsid).toEqual(session.id);
    } finally {
      await session.endSession();
    }
  });

  test('readPreference', async () => {
    const query = Inn.apiQuery('stars=2', { readPreference: 'nearest' });
    const { readPreference } = query.getOptions();
    expect(readPreference.mode ?? readPreference).toBe('nearest');
    expect(await labels(query)).toBe('a');
  });

  test('lean', async () => {
    expect((await Inn.apiQuery(''))[0]).toBeInstanceOf(Inn);
    const [inn] = await Inn.apiQuery('stars=2', { lean: true });
    expect(inn).not.toBeInstanceOf(Inn);
    expect(inn.name).toBe('Anchor');
  });

  const collation = { locale: 'en', strength: 2 };
  lists(Inn, [
    ['sort_by=name', 'a c b'],
    ['sort_by=name', 'a b c', { collation }],
    ['name={exact}BELL', 'b', { collation }],
  ]);
});

describe("a programmer's mistake is a TypeError that names it", () => {
  function expectTypeError(action, name) {
    const error = thrownBy(action);
    expect(error).toMatchObject({ name: 'TypeError', message: expect.stringContaining(name) });
    expect(error).not.toHaveProperty('status');
  }

  test.each([
    [{ perpage: 5 }, 'perpage'],
    [{ perPage: 0 }, 'perPage'],
    [{ hidden: 5 }, 'hidden'],
    [{ match: 'fuzzy' }, 'match'],
    [{ timeZone: 'Mars/Olympus' }, 'Mars/Olympus'],
    [{ limits: { listitems: 5 } }, 'listitems'],
    [{ names: { perpage: 'n' } }, 'perpage'],
  ])('%j, at plugin() and at a call', (options, name) => {
    expectTypeError(() => db.define(definition(), options), name);
    expectTypeError(() => Inn.apiQuery('', options), name);
  });

  test.each([
    [{ hidden: ['nmae'] }, 'nmae'],
    [{ filterable: ['nmae'] }, 'nmae'],
    [{ sortable: ['nmae'] }, 'nmae'],
    [{ sort: '-nmae' }, 'nmae'],
    [{ match: { nmae: 'exact' } }, 'nmae'],
    [{ geo: { nmae: '2d' } }, 'nmae'],
    [{ params: { who: { path: 'nmae', operator: 'eq' } } }, 'nmae'],
    [{ scope: { nmae: 'x' } }, 'nmae'],
    [{ scope: { $or: [{ stars: 1 }, { nmae: 'x' }] } }, 'nmae'],
    [{ scope: { stars: undefined } }, 'stars'],
  ])('%j, at the first call', (options, name) => {
    const Model = db.define(definition(), options);
    expectTypeError(() => Model.apiQuery(''), name);
    expectTypeError(() => Inn.apiQuery('', options), name);
  });

  test('an unknown operator in params', () => {
    const params = { who: { path: 'name', operator: 'likes' } };
    expectTypeError(() => Inn.apiQuery('', { params }), 'likes');
  });
});
