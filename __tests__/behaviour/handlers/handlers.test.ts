import mongoose from 'mongoose';
import { listHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { linksOf, useHandlers } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const UUID = '3f2504e0-4f89-41d3-9a0c-0305e82c3301';

const transform = (_, shown) => ({ ...shown, password: undefined });
const Item = db.model(
  new Schema(
    { n: Number, odd: Boolean, password: String, secret: { type: String, select: false } },
    { toJSON: { transform } },
  ),
  Object.fromEntries(
    Array.from({ length: 25 }, (_, n) => [
      `item ${n}`,
      { n, odd: n % 2 === 1, password: 'HIDDEN', secret: 'HIDDEN' },
    ]),
  ),
  { lean: true, facets: ['odd'] },
);
const Wide = db.model(
  {
    big: BigInt,
    price: Schema.Types.Decimal128,
    key: Schema.Types.UUID,
    keys: [Schema.Types.UUID],
    totals: { type: Map, of: BigInt },
    format: String,
  },
  {
    a: {
      big: 2n ** 60n,
      price: '-0.10',
      key: UUID,
      keys: [UUID],
      totals: { x: 5n },
      format: 'csv',
    },
  },
);

const numbers = (rows) => rows.map(({ n }) => n);
const range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);

describe.each(useHandlers())('%s', (_, open) => {
  test('answers with the page, and its figures in the headers', async () => {
    const response = await open(Item)('?sort_by=n&page=2&facets=odd');
    const body = await response.json();
    expect(numbers(body.data)).toEqual(range(10, 20));
    expect(body).toMatchObject({
      total: 25,
      page: 2,
      facets: { odd: [{ count: 13 }, { count: 12 }] },
    });
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'application/json; charset=utf-8',
      'content-range': 'items 10-19/25',
      'x-total-count': '25',
      vary: 'Accept',
    });
  });

  test.each([
    ['?n=99', {}, 'items */0', '0'],
    ['', { count: false }, 'items 0-9/*', null],
    ['', { count: 20 }, 'items 0-9/*', null],
  ])('%s with %j has the range %s', async (query, options, contentRange, total) => {
    const { headers } = await open(Item, options)(query);
    expect({
      contentRange: headers.get('content-range'),
      total: headers.get('x-total-count'),
    }).toEqual({ contentRange, total });
  });

  test('writes wide numbers and UUIDs as text, and lets a path be named format', async () => {
    const get = open(Wide, { groups: true });
    const { data } = await (await get('?format=csv')).json();
    const big = '1152921504606846976';
    expect(data).toMatchObject([
      { big, price: '-0.10', key: UUID, keys: [UUID], totals: { x: '5' } },
    ]);
    const groups = await (await get('?group_by=key&aggregate=sum(big),sum(price)')).json();
    expect(groups.data).toEqual([{ key: UUID, sum_big: big, sum_price: '-0.10' }]);
  });

  test.each(['json', 'csv', 'ndjson'])(
    'toJSON strips a field in %s, lean or not',
    async (format) => {
      for (const options of [{}, { maxExport: 99 }]) {
        const text = await (await open(Item, options)(`?format=${format}`)).text();
        expect(text).toContain('item 9');
        expect(text).not.toMatch(/HIDDEN|password|secret/);
      }
    },
  );

  test.each([
    ['?sort_by=n&label={ne}"ä,>\\"%0d%0a"&api_key=k', {}],
    ['?sort_by=n&skip=0', { names: { cursor: false } }],
    ['?sort_by=n', { names: { cursor: false, page: 'p' } }],
    ['?n>=0&sort=n', { syntax: 'comparison' }],
    ['?__sort=n', { syntax: 'suffix' }],
    ['?q=and(sort(n),limit(0,10))', { syntax: 'rql' }],
    ['?sort[0]=n,ASC&limit=10&page=1&offset=0', { syntax: 'crud' }],
    ['?group_by=n', { groups: true }],
    ['?sort_by=n', { pipeline: [{ $project: { n: 1 } }] }],
  ])('the links of %s with %j lead through the list', async (query, options) => {
    const get = open(Item, options);
    const visit = async (target) => {
      const response = await get(target);
      return { ...linksOf(response), found: numbers((await response.json()).data) };
    };
    const first = await visit(query);
    const second = await visit(first.next);
    const third = await visit(second.next);
    expect([...first.found, ...second.found, ...third.found]).toEqual(range(0, 25));
    expect({ beforeFirst: first.prev, afterLast: third.next }).toEqual({
      beforeFirst: undefined,
      afterLast: undefined,
    });
    expect((await visit(third.prev)).found).toEqual(second.found);
    expect((await visit(third.first)).found).toEqual(first.found);
    expect((await visit(second.last)).found).toEqual(third.found);
    if (query.includes('api_key')) expect(third.first).toContain('api_key=k');
  });

  test('HEAD has the headers of GET, and other methods are refused', async () => {
    const get = open(Item, { maxExport: 99 });
    const length = Buffer.byteLength(await (await get()).text());
    const head = await get('', { method: 'HEAD' });
    expect({ length: head.headers.get('content-length'), body: await head.text() }).toEqual({
      length: String(length),
      body: '',
    });
    const exported = await get('?format=csv', { method: 'HEAD' });
    expect({ total: exported.headers.get('x-total-count'), body: await exported.text() }).toEqual({
      total: '25',
      body: '',
    });
    const post = await get('', { method: 'POST' });
    expect({ status: post.status, allow: post.headers.get('allow') }).toEqual({
      status: 405,
      allow: 'GET, HEAD',
    });
  });

  test.each([
    ['text/html,application/xml;q=0.9,*/*;q=0.8', '', 'application/json'],
    ['text/csv, */*', '', 'text/csv'],
    ['text/csv;q=0.5, application/json', '', 'application/json'],
    ['TEXT/CSV;q=0', '', 'application/json'],
    ['application/ndjson', '?format=', 'application/x-ndjson'],
    ['application/json', '?format=+CSV', 'text/csv'],
  ])('Accept: %s with %s gives %s', async (accept, query, type) => {
    const { headers } = await open(Item, { strict: true })(query, { headers: { accept } });
    expect(headers.get('content-type')).toBe(`${type}; charset=utf-8`);
  });

  test.each([
    ['?n=many', {}, 'invalid_value n'],
    ['?format=xml', {}, 'invalid_value format'],
    ['?format=csv&format=json', {}, 'invalid_value format'],
    ['?group_by=odd', {}, 'not_allowed group_by'],
    ['?group_by=odd', { pipeline: [] }, 'not_allowed group_by'],
    ['?facets=odd', { envelope: false }, 'not_allowed facets'],
    ['?format=csv', { maxExport: 24 }, 'limit_exceeded format'],
    ['?format=csv&group_by=n', { maxExport: 24, groups: true }, 'limit_exceeded format'],
    ['', { syntax: 'crud', maxPerPage: 24 }, 'limit_exceeded limit'],
  ])('%s with %j is the problem %s', async (query, options, expected) => {
    const response = await open(Item, options)(query);
    const { status, code, issues } = await response.json();
    expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/);
    expect({ httpStatus: response.status, status, fault: `${code} ${issues[0].param}` }).toEqual({
      httpStatus: 400,
      status: 400,
      fault: expected,
    });
  });

  test('a time-out is a 503 that tells only the app why', async () => {
    const onError = jest.fn();
    const scope = { $where: 'sleep(50) || true' };
    const response = await open(Item, { scope, maxTimeMS: 1, count: false, onError })();
    expect(response.status).toBe(503);
    expect(await response.text()).not.toMatch(/mongo|executor|127\.0/i);
    expect(onError.mock.calls).toMatchObject([[{ code: 50 }]]);
  });

  test('a database that was never reached is a 503', async () => {
    const schema = new Schema({ n: Number }, { bufferTimeoutMS: 20 });
    const Lost = mongoose.createConnection().model('Lost', schema);
    expect((await open(Lost)()).status).toBe(503);
  });

  test('options can come from the request', async () => {
    const get = open(Item, async ({ url }) => ({
      scope: { odd: url.includes('odd') },
      envelope: false,
    }));
    expect(numbers(await (await get('?as_odd&per_page=2')).json())).toEqual([1, 3]);
    expect(numbers(await (await get('?per_page=2')).json())).toEqual([0, 2]);
  });
});

test('a misspelt option is a TypeError at once', () => {
  expect(() => listHandler(Item, { maxExports: 5 })).toThrow('Did you mean "maxExport"');
});
