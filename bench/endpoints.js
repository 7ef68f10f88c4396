// The handlers against routes written by hand. Each pair must first give the same documents.
const assert = require('node:assert/strict');
const { underLoad } = require('./load');
const { sideBySide } = require('./measure');
const { loadRow, timeRow } = require('./report');
const { COUNT, idOf } = require('./shapes');

const from = (n) => (n * 613) % 19_000;
const [LEAN, HYDRATED] = ['`lean()`', 'Hydrated'];

/** The requests for a page of `size` from the two sides of a route. */
function pageOf(size, route, more = '') {
  const side = (name) => (n) => ({
    path: `/${name}/${route}?serial[gte]=${from(n)}&limit=${size}${more}`,
  });
  return { ours: side('ours'), other: side('other') };
}

const LISTS = [
  { work: '100 nested', against: LEAN, target: 2.5, ...pageOf(100, 'nested') },
  { work: '100 of text', against: LEAN, target: 1.6, ...pageOf(100, 'text') },
  { work: '100 flat', against: LEAN, ...pageOf(100, 'flat') },
  { work: '20 nested', against: LEAN, target: 1.4, ...pageOf(20, 'nested') },
  { work: '20 of text', against: LEAN, ...pageOf(20, 'text') },
  { work: '20 flat', against: LEAN, target: 1.1, ...pageOf(20, 'flat') },
  {
    work: '20, with a find hook and a scope for each request',
    against: LEAN,
    target: 1.2,
    ...pageOf(20, 'scoped'),
  },
  { work: '100, populated by a hook', against: LEAN, target: 1.8, ...pageOf(100, 'populating') },
  {
    work: '100, with `populate`',
    against: LEAN,
    ...pageOf(100, 'populated', '&populate=customer'),
  },
  {
    work: '100, with a `toJSON` transform',
    against: HYDRATED,
    target: 2,
    ...pageOf(100, 'transformed'),
  },
  {
    work: 'The same with `fields`',
    against: 'Hydrated, then picked',
    ...pageOf(100, 'selected', '&fields=status,items'),
  },
  { work: '100, with virtuals', against: HYDRATED, target: 0.95, ...pageOf(100, 'virtuals') },
  {
    work: '20 through `apiQuery` itself',
    against: 'The Query by hand',
    target: 0.85,
    ...pageOf(20, 'query'),
  },
  {
    work: '20 flat, on a schema of 1,000 paths',
    against: 'Ours on 9 paths',
    target: 1 / 1.2,
    ...pageOf(20, 'wide'),
  },
  {
    work: '20 with their total',
    against: 'api-query-params, mongoose-paginate-v2',
    ours: (n) => ({
      path: `/ours/total?serial={gte}${from(n)}{lt}${from(n) + 500}&sort=serial&limit=20`,
    }),
    other: (n) => ({
      path: `/other/total?serial>=${from(n)}&serial<${from(n) + 500}&sort=serial&limit=20`,
    }),
  },
];

async function answerTo(app, { path }) {
  const response = await fetch(app.origin + path);
  assert.ok(response.ok && response.headers.has('etag'), path);
  const body = await response.json();
  return body.data ? { data: body.data, total: body.total } : body;
}

async function compare(app, cases) {
  // A new process needs longer to warm up than a new route does.
  await underLoad(app, cases[0].ours, cases[0].other);
  const rows = [];
  for (const { ours, other, ...about } of cases) {
    if (!ours(1).method)
      assert.deepEqual(await answerTo(app, ours(1)), await answerTo(app, other(1)), about.work);
    rows.push(loadRow(about, await underLoad(app, ours, other)));
  }
  return rows;
}

async function compareExports({ origin }, format, about) {
  const download = (side) => async () => {
    const response = await fetch(`${origin}/${side}/export?format=${format}`);
    let lines = 0;
    for await (const chunk of response.body) {
      for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0;) lines++;
    }
    assert.equal(lines, COUNT + Number(format === 'csv'));
  };
  const { ours, other } = await sideBySide({ ours: download('ours'), other: download('other') }, 3);
  return timeRow({ work: `${format.toUpperCase()} export of 75,000`, ...about }, [ours, other]);
}

const order = (n, more) =>
  JSON.stringify({
    serial: -n,
    status: 'new',
    address: { city: 'Oslo', country: 'NO' },
    items: [{ sku: `S-${n}`, quantity: 2, price: 4.5 }],
    ...more,
  });
const get = (side) => (n) => ({ path: `/${side}/records/${idOf(from(n))}` });
const post = (side, more) => (n) => ({
  method: 'POST',
  path: `/${side}/records`,
  body: order(n, more?.(n)),
});
const patch = (side) => (n) => ({
  ...get(side)(n),
  method: 'PATCH',
  body: JSON.stringify({ total: Math.random() }),
});
const sides = (request) => ({ ours: request('ours'), other: request('other') });

const RECORDS = [
  { work: 'GET by id', against: '`findOne().lean()`', target: 1.1, ...sides(get) },
  { work: 'POST', against: '`create`', target: 0.85, ...sides(post) },
  { work: 'PATCH', against: '`findOne`, then `save`', target: 0.85, ...sides(patch) },
  {
    work: 'POST with a reference',
    against: 'Our POST with none',
    ours: post('ours', (n) => ({ customer: idOf(from(n)) })),
    other: post('ours'),
  },
];

module.exports = {
  lists: (app) => compare(app, LISTS),
  records: (app) => compare(app, RECORDS),
  // The targets are the speeds of 1.1.0, rounded down.
  downloads: async (app) => [
    await compareExports(app, 'ndjson', {
      against: 'A lean cursor, `JSON.stringify`',
      target: 2.3,
    }),
    await compareExports(app, 'csv', { against: 'A lean cursor, csv-stringify', target: 2.2 }),
  ],
};
