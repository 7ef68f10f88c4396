// What `defineApi` adds to the cost of a request.
const assert = require('node:assert/strict');
const { underLoad, withApp } = require('./load');
const { loadRow } = require('./report');
const { COUNT, idOf } = require('./shapes');

const TURN_MS = 300;

const page =
  (more = '') =>
  (base, n) => ({ path: `${base}?serial[gte]=${(n * 37) % (COUNT - 20)}&limit=20${more}` });
const record = (base, n) => ({ path: `${base}/${idOf((n * 37) % COUNT)}` });

// The sides write different values, or the second would find nothing to change.
const change = (base, n) => ({
  ...record(base, n),
  method: 'PATCH',
  body: JSON.stringify({ total: n + base.length / 100 }),
});

/** At most 1.1 times the other's CPU. */
const HANDLER = { other: '/other/orders', against: '`resourceHandler`', target: 1 / 1.1 };
const PLAIN = { other: '/ours/orders', against: 'Our page without', requestOf: page() };

const CASES = [
  { ...HANDLER, work: 'A page of 20', requestOf: page() },
  { ...HANDLER, work: 'The same, populated', requestOf: page('&populate=customer') },
  { ...HANDLER, work: 'GET by id', requestOf: record },
  { ...HANDLER, work: 'PATCH', requestOf: change },
  { ...PLAIN, work: 'A page with `computed`', ours: '/ours/computed' },
  { ...PLAIN, work: 'A page with `shape`', ours: '/ours/shaped' },
];

/** The records of an answer, less what the sides are meant to differ in. */
async function recordsAt(origin, { path, method, body }) {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(origin + path, { method, body, headers });
  assert.equal(response.status, 200, path);
  const answer = await response.json();
  const records = answer.data ?? answer.orders ?? [answer];
  assert.ok(records.length > 0, path);
  const written = body && { total: undefined, __v: undefined };
  return records.map((one) => ({ ...one, ...written, large: undefined }));
}

async function measure(app) {
  const rows = [];
  for (const { ours = '/ours/orders', other, requestOf, ...about } of CASES) {
    const routes = [ours, other].map((base) => (n) => requestOf(base, n));
    const found = [];
    for (const route of routes) found.push(await recordsAt(app.origin, route(1)));
    assert.deepEqual(found[0], found[1], about.work);
    rows.push(loadRow(about, await underLoad({ ...app, turnMs: TURN_MS }, ...routes)));
  }
  return rows;
}

module.exports = (uri, dbName) => withApp(uri, dbName, measure, './api-server');
