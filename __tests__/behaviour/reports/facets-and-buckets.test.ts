import { objectId, useDatabase } from '../../support/database';
import { dice } from '../../support/dice';
import { asJson, rejection } from '../../support/pages';

const db = useDatabase();

test('the functions agree with plain arithmetic', async () => {
  const d = dice(3);
  const docs = Array.from({ length: 300 }, (_, n) => ({
    _id: objectId(n),
    shop: d.int(3),
    price: d.chance(0.1) ? null : 1e9 + d.int(40),
    sizes: d.times(3, () => d.int(9)),
  }));
  const Sale = db.define({ shop: Number, price: Number, sizes: [Number] });
  await Sale.collection.insertMany(docs.toReversed());
  for (const path of ['price', 'sizes']) {
    const calls = ['median', 'p1', 'p99', 'variance', 'values', 'first', 'last', 'distinct'].map(
      (name) => `${name}:${name}(${path})`,
    );
    const { data } = await Sale.apiAggregate(`group_by=shop&aggregate=n:count,${calls}`);
    expect(data).toEqual(
      [0, 1, 2].map((shop) => {
        const own = docs.filter((doc) => doc.shop === shop);
        const all = own.flatMap((doc) => doc[path] ?? []);
        const sorted = all.toSorted((a, b) => a - b);
        const rank = (percent) => sorted[Math.ceil((percent * all.length) / 100) - 1];
        const mean = (list) => list.reduce((a, b) => a + b) / list.length;
        const values = [...new Set(sorted)];
        const variance = expect.closeTo(mean(all.map((one) => (one - mean(all)) ** 2)), 4);
        return {
          shop,
          n: own.length,
          median: rank(50),
          p1: rank(1),
          p99: rank(99),
          variance,
          values,
          first: all[0],
          last: all.at(-1),
          distinct: values.length,
        };
      }),
    );
  }
  expect(
    (await Sale.apiAggregate('shop=9&aggregate=median(price),stddev(price),values(price)')).data,
  ).toEqual([{ median_price: null, stddev_price: null, values_price: [] }]);
  expect(
    await rejection(Sale.apiAggregate('aggregate=values(price)', { limits: { values: 5 } })),
  ).toBe('limit_exceeded aggregate');
});

describe('buckets', () => {
  const Tick = db.model(
    { at: Date, n: Number, kind: String, money: 'Decimal128' },
    {
      a: { at: '2024-03-30T22:30Z', n: 0.3, kind: 'x', money: '-0.5' },
      b: { at: '2024-03-31T11:00Z', n: 0.61, kind: 'y', money: '2' },
      c: { kind: 'y' },
    },
  );
  const rows = async (query, options?) =>
    asJson((await Tick.apiAggregate(`${query}&per_page=99`, options)).data).map((row) =>
      Object.values(row)
        .map((one) => one?.$numberDecimal ?? one)
        .join(' '),
    );
  const oslo = { timeZone: 'Europe/Oslo' };

  test.each([
    ['group_by=n:0.1:fill', {}, [' 1', '0.3 1', '0.4 0', '0.5 0', '0.6 1']],
    ['group_by=money:1:fill', {}, [' 1', '-1 1', '0 0', '1 0', '2 1']],
    [
      'at={isnull}false&group_by=at:6h:fill',
      oslo,
      [
        '2024-03-30T17:00:00.000Z 1',
        '2024-03-30T23:00:00.000Z 0',
        '2024-03-31T04:00:00.000Z 0',
        '2024-03-31T10:00:00.000Z 1',
      ],
    ],
    [
      'at={isnull}false&group_by=kind,at:day:fill&aggregate=max(n)',
      oslo,
      [
        'x 2024-03-29T23:00:00.000Z 0.3',
        'x 2024-03-30T23:00:00.000Z ',
        'y 2024-03-29T23:00:00.000Z ',
        'y 2024-03-30T23:00:00.000Z 0.61',
      ],
    ],
  ])('%s', async (query, options, expected) =>
    expect(await rows(query, options)).toEqual(expected),
  );

  test('filled buckets are counted and paged', async () => {
    expect(
      await Tick.apiAggregate('at={isnull}false&group_by=at:30m:fill&per_page=5&page=2', oslo),
    ).toMatchObject({ total: 26, hasMore: true });
  });

  test.each([
    ['group_by=at:minute:fill', { limits: { buckets: 100 } }, 'limit_exceeded'],
    ['group_by=at:day:fill,n:1:fill', {}, 'not_allowed'],
    ['group_by=n:0', {}, 'invalid_value'],
    ['group_by=kind:5', {}, 'not_allowed'],
  ])('%s is refused', async (query, options, code) =>
    expect(await rejection(Tick.apiAggregate(query, options))).toBe(`${code} group_by`),
  );
});

describe('a disjunctive facet', () => {
  const options = {
    facets: ['color', 'size'],
    disjunctiveFacets: ['color'],
    search: ['color'],
    params: { only: { path: 'color' } },
  };
  const Shirt = db.model(
    { color: String, size: Number },
    {
      a: { color: 'red', size: 1 },
      b: { color: 'blue', size: 1 },
      c: { color: 'blue', size: 2 },
      d: { color: 'green', size: 1 },
    },
    options,
  );

  test.each([
    ['color=red&size=1', {}, 'blue green red'],
    ['color={ne}red&size=2', {}, 'blue'],
    ['color=red', { scope: { color: { $ne: 'green' } } }, 'blue red'],
    ['q=red', {}, 'red'],
    ['only=red', {}, 'red'],
    ['or[0][color]=red&or[1][size]=2', {}, 'blue red'],
    ['filter=color||$eq||red&filter=size||$eq||1', { syntax: 'crud' }, 'blue green red'],
  ])('?%s counts %j', async (query, more, expected) => {
    const { facets, total } = await Shirt.apiPage(`${query}&facets=color,size`, more);
    expect(
      facets.color
        .map(({ value }) => value)
        .sort()
        .join(' '),
    ).toBe(expected);
    expect(facets.size.reduce((sum, { count }) => sum + count, 0)).toBe(total);
  });
});

describe('odd values', () => {
  const groups = async (dates, query, timeZone) => {
    const Model = db.define({ at: Date });
    await Model.insertMany(dates.map((at) => ({ at })));
    const { data } = await Model.apiAggregate(query, { timeZone });
    return data.map(({ at, count }) => `${at.toISOString().slice(11, 16)} ${count}`);
  };

  test('a bucket starts at the first of two equal times, where the clock goes back', async () => {
    const dates = [
      '2021-10-30T22:30Z',
      '2021-10-31T00:30Z',
      '2021-10-31T02:30Z',
      '2021-10-31T05:30Z',
    ];
    expect(await groups(dates, 'group_by=at:2h:fill', 'Europe/Oslo')).toEqual([
      '22:00 1',
      '00:00 2',
      '03:00 0',
      '05:00 1',
    ]);
  });

  test('a date in the year 1 has a bucket', async () => {
    expect(await groups(['0001-01-01T00:00Z'], 'group_by=at:6h', 'America/New_York')).toHaveLength(
      1,
    );
  });

  test('a stored NaN does not pass for no spread', async () => {
    const Model = db.define({ n: Number });
    await Model.collection.insertMany([1, 100, NaN].map((n) => ({ n })));
    const { data } = await Model.apiAggregate('aggregate=spread:stddev(n)');
    expect(data).toEqual([{ spread: NaN }]);
  });
});
