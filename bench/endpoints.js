// The handlers against routes written by hand. Each pair must first give the same documents.
const assert = require('node:assert/strict');
const { rates, withServer } = require('./load');
const { row, sideBySide } = require('./measure');
const { COUNT, defineModels, fillShapes, idOf } = require('./shapes');

const from = (n) => (n * 613) % 19_000;
const paged =
  (limit, more = '') =>
  (n) =>
    `serial[gte]=${from(n)}&limit=${limit}${more}`;
const LEAN = '`lean()` by hand';

const PAGES = [
  ...[100, 20].flatMap((size) =>
    ['nested', 'flat', 'text'].map((shape) => [
      `A page of ${size}, ${shape}`,
      LEAN,
      shape,
      paged(size),
    ]),
  ),
  ['A page of 100, options for each request', LEAN, 'scoped', paged(100)],
  [
    'A page of 100, populated',
    '`lean()` with `populate`',
    'populated',
    paged(100, '&populate=customer'),
  ],
  ['A page of 100 with a transform', 'Hydrated by hand', 'transformed', paged(100)],
  [
    'The same with `fields`',
    'Hydrated by hand, then picked',
    'selected',
    paged(100, '&fields=status,items'),
  ],
  [
    'A page of 20 with its total',
    'api-query-params, mongoose-paginate-v2',
    'total',
    (n) => `serial={gte}${from(n)}{lt}${from(n) + 500}&sort=serial&limit=20`,
    (n) => `serial>=${from(n)}&serial<${from(n) + 500}&sort=serial&limit=20`,
  ],
];

async function comparePages(origin, [work, against, route, ours, other = ours]) {
  const sides = [
    (n) => ({ path: `/ours/${route}?${ours(n)}` }),
    (n) => ({ path: `/other/${route}?${other(n)}` }),
  ];
  const [found, expected] = await Promise.all(sides.map((side) => fetch(origin + side(1).path)));
  assert.ok(found.headers.has('etag') && expected.headers.has('etag'));
  assert.deepEqual((await found.json()).data, (await expected.json()).data, work);
  return row(work, against, 'rate', await rates(origin, sides), 'requests/s');
}

async function compareExports(origin, format, against) {
  const download = (side) => async () => {
    const response = await fetch(`${origin}/${side}/export?format=${format}`);
    let lines = 0;
    for await (const chunk of response.body) {
      for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0;) lines++;
    }
    assert.equal(lines, COUNT + Number(format === 'csv'));
  };
  const { ours, other } = await sideBySide({ ours: download('ours'), other: download('other') }, 3);
  return row(`${format.toUpperCase()} export of 75,000`, against, 'speed', [ours, other], 'ms');
}

const order = (n, more) =>
  JSON.stringify({
    serial: -n,
    status: 'new',
    address: { city: 'Oslo', country: 'NO' },
    items: [{ sku: `S-${n}`, quantity: 2, price: 4.5 }],
    ...more,
  });
const get = (route) => (n) => ({ path: `${route}/${idOf(from(n))}` });
const post =
  (route, more = () => ({})) =>
  (n) => ({ method: 'POST', path: route, body: order(n, more(n)) });
const patch = (route) => (n) => ({
  method: 'PATCH',
  path: `${route}/${idOf(from(n))}`,
  body: JSON.stringify({ total: Math.random() }),
});

const RECORDS = [
  ['GET by id', '`findById().lean()`', get('/ours/records'), get('/other/records')],
  ['POST', '`create`', post('/ours/records'), post('/other/records')],
  ['PATCH', '`findById`, then `save`', patch('/ours/records'), patch('/other/records')],
  ['POST under a scope', 'Our POST with none', post('/ours/guarded'), post('/ours/records')],
  [
    'POST with a reference',
    'Our POST with none',
    post('/ours/records', (n) => ({ customer: idOf(from(n)) })),
    post('/ours/records'),
  ],
];

module.exports = async function endpoints(connection, uri) {
  await fillShapes(defineModels(connection));
  return withServer(
    require.resolve('./endpoint-server'),
    [uri, connection.name],
    async (origin) => {
      const rows = [];
      for (const page of PAGES) rows.push(await comparePages(origin, page));
      rows.push(await compareExports(origin, 'ndjson', 'A lean cursor, `JSON.stringify`'));
      rows.push(await compareExports(origin, 'csv', 'A lean cursor, csv-stringify'));
      // Last, since these change the data.
      for (const [work, against, ...sides] of RECORDS)
        rows.push(row(work, against, 'rate', await rates(origin, sides), 'requests/s'));
      return rows;
    },
  );
};
