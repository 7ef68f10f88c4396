const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout } = require('node:timers/promises');
const { scaled } = require('./measure');
const { importRow } = require('./report');

/** Here BENCH_SCALE shortens the files, since one import is the measurement. */
const ROWS = Math.min(scaled(100_000), 100_000);
const TEAMS = 500;
/** So many cells of ten characters make 100,000 rows almost 32 MiB. */
const WIDTH = 30;
/** At most 2.5 times the time. */
const TARGET = 1 / 2.5;

const range = (length, make) => Array.from({ length }, (_, n) => make(n));
const fileOf = (headers, cellsOf) =>
  Buffer.from([headers, ...range(ROWS, cellsOf)].map((cells) => `${cells.join()}\n`).join(''));

const HEADERS = ['name', 'email', 'price', 'paid', 'since', 'city'];
const customer = (n) => [
  `Customer ${n}`,
  `c${n}@example.com`,
  `${n % 900}.5`,
  n % 2 === 0,
  `2024-03-${10 + (n % 19)}`,
  `City ${n % 70}`,
];

/** `file` gets the number of the run. Those with `creates` start from an empty collection. */
const casesFor = (origin) => [
  {
    work: 'Creates',
    against: '`insertMany`',
    route: ['plain', 'insertMany'],
    file: () => fileOf(HEADERS, customer),
    target: TARGET,
  },
  {
    work: 'Creates, a reference and a unique index',
    against: '`find` and `insertMany`',
    route: ['linked', 'lookUp'],
    file: () => fileOf([...HEADERS, 'team.name'], (n) => [...customer(n), `Team ${n % TEAMS}`]),
    target: TARGET,
  },
  {
    work: 'Updates by `match`',
    against: '`bulkWrite`',
    route: ['linked', 'bulkWrite', '?match=email'],
    file: (run) => fileOf(['email', 'price'], (n) => [`c${n}@example.com`, 1000 + run]),
    counted: 'updated',
  },
  {
    work: 'An unchanged export',
    against: '`bulkWrite`',
    route: ['linked', 'bulkWrite'],
    file: async () => (await fetch(`${origin}/linked?format=csv`)).arrayBuffer(),
    counted: 'unchanged',
  },
  {
    work: 'Creates, a `save` hook',
    against: '`bulkSave`',
    route: ['hooked', 'bulkSave'],
    file: () => fileOf(HEADERS, customer),
  },
  {
    work: `Creates, ${WIDTH} columns`,
    against: '`insertMany`',
    route: ['wide', 'insertMany'],
    file: () =>
      fileOf(
        range(WIDTH, (at) => `c${at}`),
        (n) => range(WIDTH, (at) => `v${String(n * WIDTH + at).padStart(9, '0')}`),
      ),
    target: TARGET,
  },
];

/** Sends a file, and meanwhile one ordinary request after another. */
async function upload(origin, path, body) {
  const waits = [];
  let isOver = false;
  const asking = (async () => {
    while (!isOver) {
      const start = performance.now();
      await (await fetch(`${origin}/teams?per_page=1`)).arrayBuffer();
      waits.push(performance.now() - start);
      await setTimeout(50);
    }
  })();
  const start = performance.now();
  const headers = { 'content-type': 'text/csv' };
  const response = await fetch(origin + path, { method: 'POST', body, headers });
  const answer = await response.json();
  const time = performance.now() - start;
  isOver = true;
  await asking;
  assert.equal(response.status, 200, JSON.stringify(answer));
  return { answer, time, waits };
}

async function measure(one, { origin, db, peakHeap }) {
  const { route, file, counted = 'created' } = one;
  const [model, how, query = ''] = route;
  const collection = db.collection(`import_${model}`);
  const paths = [`/${model}/import${query}`, `/by-hand/${model}/${how}`];
  const [times, waits, heaps] = [[], [], []];
  for (let run = 0; run < 2; run++) {
    if (counted === 'created') await collection.deleteMany();
    const body = await file(run);
    await peakHeap();
    const done = await upload(origin, paths[run], body);
    times.push(done.time / 1000);
    assert.equal(await collection.countDocuments(), ROWS);
    if (run === 1) continue;
    assert.equal(done.answer[counted], ROWS);
    heaps.push(await peakHeap());
    waits.push(...done.waits);
  }
  return importRow(one, times, Math.max(...heaps), waits);
}

module.exports = async function imports({ db, name }, uri) {
  await db.collection('import_teams').insertMany(range(TEAMS, (n) => ({ name: `Team ${n}` })));
  const child = fork(require.resolve('./import-server'), [uri, name, WIDTH], {
    execArgv: ['--expose-gc', '--max-old-space-size=256'],
  });
  const reply = async () => (await once(child, 'message'))[0];
  try {
    const origin = `http://127.0.0.1:${(await reply()).port}`;
    const peakHeap = () => child.send('peak') && reply();
    const rows = [];
    for (const one of casesFor(origin)) rows.push(await measure(one, { origin, db, peakHeap }));
    return rows;
  } finally {
    child.kill();
  }
};
