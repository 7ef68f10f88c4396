// Whole requests on a million documents. Each pair must first give the same documents.
const assert = require('node:assert/strict');
const { sideBySide } = require('./measure');
const { timeRow } = require('./report');

const idsOf = (result) => (result.data ?? result.docs ?? result).map(({ id }) => id);

async function compare(work, against, rounds, ours, other) {
  const [found, expected] = [await ours(1), await other(1)];
  assert.ok(idsOf(found).length > 0, work);
  if (!against.includes('first page'))
    assert.deepEqual(idsOf(found).sort(), idsOf(expected).sort(), work);
  assert.equal(found.total, expected.totalDocs ?? expected.total, work);
  const times = await sideBySide({ ours, other }, rounds);
  return timeRow({ work, against }, [times.ours, times.other]);
}

module.exports = async function queries(Monster) {
  const byBirth = { sort_by: 'born', per_page: '20' };
  const page = (params) => Monster.apiPage({ ...byBirth, ...params }, { count: false });
  const { next: cursor } = await page({ page: '45000' });
  const paginated = '`mongoose-paginate-v2`';
  const cases = [
    [
      '`apiQuery`, indexed filter and sort',
      'The query by hand',
      20_001,
      (n) =>
        Monster.apiQuery({
          age: `{gte}${n % 9000}{lt}${(n % 9000) + 500}`,
          sort_by: '-age',
          per_page: '20',
        }).exec(),
      (n) =>
        Monster.find({ age: { $gte: n % 9000, $lt: (n % 9000) + 500 } })
          .sort({ age: -1 })
          .limit(20)
          .exec(),
    ],
    [
      'First `apiPage`, no filter',
      paginated,
      1001,
      () => Monster.apiPage({}),
      () => Monster.paginate({}, {}),
    ],
    [
      'The same',
      'A page with `countDocuments`',
      11,
      () => Monster.apiPage({}),
      () => Monster.paginate({}, { useCustomCountFn: () => Monster.countDocuments() }),
    ],
    [
      'First `apiPage`, filtered',
      paginated,
      401,
      (n) => Monster.apiPage({ age: `{gte}${n}{lt}${n + 200}`, sort_by: 'age' }),
      (n) => Monster.paginate({ age: { $gte: n, $lt: n + 200 } }, { sort: { age: 1 } }),
    ],
    ['Cursor page at depth 900,000', 'The first page', 1001, () => page({ cursor }), () => page()],
    [
      'The same',
      '`skip`',
      11,
      () => page({ cursor }),
      () => Monster.find().sort({ born: 1, _id: 1 }).skip(900_000).limit(20).exec(),
    ],
    [
      '`name={starts}kale`',
      '`/^kale/i`',
      11,
      () => Monster.apiQuery({ name: '{starts}kale', per_page: '20' }).exec(),
      () => Monster.find({ name: /^kale/i }).limit(20).exec(),
    ],
    [
      'The same with `ignoreAccents`',
      '`/^kale/i`',
      11,
      () =>
        Monster.apiQuery({ name: '{starts}kale', per_page: '20' }, { ignoreAccents: true }).exec(),
      () => Monster.find({ name: /^kale/i }).limit(20).exec(),
    ],
    [
      '`status=ESCAPED`, a rare enum value',
      '`/escaped/i`',
      11,
      () => Monster.apiQuery({ status: 'ESCAPED', per_page: '20' }).exec(),
      () =>
        Monster.find({ status: /escaped/i })
          .limit(20)
          .exec(),
    ],
    [
      'A page and total for a rare substring',
      'Find and count by hand',
      11,
      () => Monster.apiPage({ name: 'ale 9', per_page: '20' }),
      async () => {
        const filter = { name: /ale 9/i };
        const [data, total] = await Promise.all([
          Monster.find(filter).limit(20),
          Monster.countDocuments(filter),
        ]);
        return { data, total };
      },
    ],
    [
      'A page with a facet on an indexed enum',
      'A count for each value',
      11,
      () => Monster.apiPage({ facets: 'status' }, { facets: ['status'], count: false }),
      async () => {
        const counts = ['active', 'inactive', 'escaped'].map((status) =>
          Monster.countDocuments({ status }),
        );
        const [data] = await Promise.all([Monster.find().limit(10), ...counts]);
        return data;
      },
    ],
  ];
  const rows = [];
  for (const one of cases) rows.push(await compare(...one));
  return rows;
};
