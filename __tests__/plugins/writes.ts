import { resource } from '../support/http';
import { keepsDeclaredExact } from './declared';

interface Habits {
  /** What the plugin keeps in a record for itself, and may change on any save. */
  own?: string[];
  /** The stored records, where the collection does not hold them as they are. */
  read?: (Model) => Promise<object[]>;
  /** Further options for the resource. */
  options?: object;
}

/**
 * Runs each write route on a model with `PATHS` and `RULES`, and judges it by what is stored. Its
 * records have ranks from 100 and are removed after each test. Gives the means for further tests.
 */
export function keepsWritesExact(modelOf, { own = [], read, options }: Habits = {}) {
  const ours = { rank: { $gte: 100 } };
  const writable = ['label', 'rank', 'banned'];
  const send = (method, url, body?, more?) =>
    resource(modelOf(), { writable, ...options, ...more })(method, url, body);
  const everything = read ?? ((Model) => Model.collection.find().toArray());

  /** The stored records by label, without what changes on every save. */
  async function stored() {
    const records = (await everything(modelOf())).filter(({ rank }) => rank >= 100);
    const lasting = (record) =>
      Object.entries(record).filter(([key]) => !['__v', ...own].includes(key));
    return Object.fromEntries(records.map((one) => [one.label, Object.fromEntries(lasting(one))]));
  }

  /** Saves records as the app would: two in scope, and one outside it. */
  async function seed(more = {}) {
    for (const record of [
      { label: 'one', rank: 101 },
      { label: 'two', rank: 102 },
      { label: 'barred', rank: 103, banned: true },
    ])
      await modelOf().create({ ...record, pin: 'HIDDEN', ...more });
    return stored();
  }

  async function succeeds(status, ...request: Parameters<typeof send>) {
    const answer = await send(...request);
    expect({ status: answer.status, issues: answer.body.issues }).toEqual({ status });
    expect(JSON.stringify(answer.body)).not.toContain('HIDDEN');
    return answer;
  }

  afterEach(() => modelOf().collection.deleteMany(ours));

  describe('the write routes', () => {
    let before, url;
    beforeEach(async () => {
      before = await seed();
      url = `/${before.one._id}`;
    });
    const withOne = (changes) => ({ ...before, one: { ...before.one, ...changes } });

    /** The `Location` of a new record leads to it. */
    async function expectCreated({ headers, body }) {
      const { fresh, ...others } = await stored();
      expect({ fresh, others }).toEqual({
        fresh: expect.objectContaining({ label: 'fresh', rank: 110 }),
        others: before,
      });
      const { pathname } = new URL(headers.get('location'), 'http://localhost/');
      expect((await succeeds(200, 'GET', pathname)).body).toEqual(body);
    }

    test('POST stores a record', async () => {
      await expectCreated(await succeeds(201, 'POST', '/', { label: 'fresh', rank: 110 }));
    });

    test('an upsert stores a record', async () => {
      const id = typeof before.one._id === 'number' ? 9000 : 'f'.repeat(24);
      const body = { label: 'fresh', rank: 110 };
      await expectCreated(await succeeds(201, 'PUT', `/${id}`, body, { upsert: true }));
    });

    test.each([
      ['PATCH', { rank: 110 }],
      ['JSON Patch', [{ op: 'replace', path: '/rank', value: 110 }]],
      ['inc', [{ op: 'inc', path: '/rank', value: 9 }]],
    ])('%s changes one value', async (_, body) => {
      expect((await succeeds(200, 'PATCH', url, body)).body.rank).toBe(110);
      expect(await stored()).toEqual(withOne({ rank: 110 }));
    });

    test.each([{}, { defaultFields: ['label', 'rank'] }])(
      'what a GET shows under %j can be PUT back, as it is or edited',
      async (more) => {
        const { body } = await succeeds(200, 'GET', url, undefined, more);
        await succeeds(200, 'PUT', url, body, more);
        expect(await stored()).toEqual(before);
        const again = await succeeds(200, 'GET', url, undefined, more);
        await succeeds(200, 'PUT', url, { ...again.body, rank: 110 }, more);
        expect(await stored()).toEqual(withOne({ rank: 110 }));
      },
    );

    test('the scope holds', async () => {
      const codeOf = async (path, body) => (await send('PATCH', path, body)).body.code;
      expect({
        leaving: await codeOf(url, { banned: true }),
        outside: await codeOf(`/${before.barred._id}`, { rank: 110 }),
      }).toEqual({ leaving: 'out_of_scope', outside: 'not_found' });
      expect(await stored()).toEqual(before);
    });

    test('DELETE removes one record', async () => {
      expect((await succeeds(200, 'DELETE', url)).body.label).toBe('one');
      expect(await stored()).toEqual({ two: before.two, barred: before.barred });
    });

    test('a bulk POST stores each record', async () => {
      const [x, y] = [110, 111].map((rank) => ({ label: `r${rank}`, rank }));
      expect((await succeeds(201, 'POST', '/', [x, y])).body).toMatchObject([x, y]);
      const [r110, r111] = [x, y].map((record) => expect.objectContaining(record));
      expect(await stored()).toEqual({ ...before, r110, r111 });
    });

    test('a bulk PATCH changes one value of each match', async () => {
      const { body } = await succeeds(200, 'PATCH', '/?rank={gte}100', { rank: 110 });
      expect(body).toEqual({ count: 2 });
      expect(await stored()).toEqual({
        ...withOne({ rank: 110 }),
        two: { ...before.two, rank: 110 },
      });
    });

    test('a bulk DELETE removes the matches', async () => {
      expect((await succeeds(200, 'DELETE', '/?rank={gte}100')).body).toEqual({ count: 2 });
      expect(await stored()).toEqual({ barred: before.barred });
    });
  });

  describe('a declared API', () => {
    keepsDeclaredExact(modelOf, { writable, ...options }, { seed, stored });
  });

  return { send, succeeds, seed, stored };
}
