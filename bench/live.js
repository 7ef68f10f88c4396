// Listeners on real sockets, while another connection writes to a replica set.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const { setTimeout } = require('node:timers/promises');
const mongoose = require('mongoose');
const { startReplicaSet } = require('../scripts/mongodb');
const { withProcess } = require('./load');
const { scaled } = require('./measure');
const { liveRow } = require('./report');

const QUERIES = 50;
/** Here BENCH_SCALE also lowers the number of listeners. */
const LISTENERS = QUERIES * Math.min(scaled(20), 20);
const CARDS = QUERIES * 40;
const WRITE_EVERY_MS = 10;
const [WARM_UP_WRITES, WRITES] = [scaled(200), scaled(1000)];
const TARGET_MS = 500;

const CASES = [
  { name: 'plain', work: 'A scope from `access`' },
  { name: 'hooked', work: 'A scope from a `find` hook' },
];

const range = (length, make) => Array.from({ length }, (_, n) => make(n));

async function open(url, headers) {
  const [response] = await once(http.get(url, { headers: { org: 'a', ...headers } }), 'response');
  assert.equal(response.statusCode, 200);
  return response.setEncoding('utf8');
}

/** Notes the moment of each event, with the latest write that it shows. */
async function listen(url, board) {
  const response = await open(url, { accept: 'text/event-stream' });
  const events = [];
  let rest = '';
  response.on('data', (text) => {
    const frames = (rest + text).split('\n\n');
    rest = frames.pop();
    for (const frame of frames) {
      const serial = /"serial":(\d+)/.exec(frame)?.[1];
      if (serial) events.push({ at: performance.now(), serial: Number(serial) });
    }
  });
  return { board, events, close: () => response.destroy() };
}

/** The times of ordinary requests, one after another, for as long as `goesOn` says. */
async function requestTimes(url, goesOn) {
  const times = [];
  while (goesOn(times.length)) {
    const start = performance.now();
    await once((await open(url)).resume(), 'end');
    times.push(performance.now() - start);
    await setTimeout(50);
  }
  return times;
}

/** Each write brings a card to the top of its board. None waits for the one before. */
async function write(collection, first, count) {
  const start = performance.now();
  const writes = [];
  for (let serial = first; serial < first + count; serial++) {
    await setTimeout(Math.max(0, start + writes.length * WRITE_EVERY_MS - performance.now()));
    const at = performance.now();
    const done = collection.updateOne({ place: serial % CARDS }, { $max: { serial } });
    writes.push({ at, serial, board: serial % QUERIES, done });
  }
  await Promise.all(writes.map(({ done }) => done));
  return writes;
}

/** From sending each write to the first event that shows it or a later one, for each of its listeners. */
async function delaysOf(writes, listeners) {
  const deadline = performance.now() + 10_000;
  const delays = [];
  for (const { board, events } of listeners) {
    for (const { at, serial } of writes.filter((one) => one.board === board)) {
      let event;
      while (!(event = events.find((one) => one.serial >= serial))) {
        assert.ok(performance.now() < deadline, 'A listener never got a write.');
        await setTimeout(20);
      }
      delays.push(event.at - at);
    }
  }
  return delays;
}

async function measure({ origin, ask }, { name, work }, collection) {
  const urlOf = (board) => `${origin}/${name}?board=${board}&per_page=10`;
  await Promise.all(range(QUERIES, (board) => requestTimes(urlOf(board), (sent) => sent < 5)));
  const before = await requestTimes(urlOf(0), (sent) => sent < scaled(20));
  const empty = await ask('memory');
  const listeners = [];
  try {
    while (listeners.length < LISTENERS)
      listeners.push(...(await Promise.all(range(QUERIES, (n) => listen(urlOf(n), n)))));
    await delaysOf(await write(collection, CARDS, WARM_UP_WRITES), listeners);

    const [first, start] = [await ask('counts'), performance.now()];
    let isWriting = true;
    const [writes, meanwhile] = await Promise.all([
      write(collection, CARDS + WARM_UP_WRITES, WRITES).finally(() => (isWriting = false)),
      requestTimes(urlOf(0), () => isWriting),
    ]);
    const [last, seconds] = [await ask('counts'), (performance.now() - start) / 1000];
    const delays = await delaysOf(writes, listeners);
    return liveRow(
      { work, listeners: LISTENERS, target: TARGET_MS },
      {
        delays,
        before,
        meanwhile,
        commands: (last.commands - first.commands) / seconds,
        cpu: (last.cpu - first.cpu) / seconds / 10_000,
        memory: ((await ask('memory')).memory - empty.memory) / LISTENERS / 1024,
      },
    );
  } finally {
    for (const listener of listeners) listener.close();
  }
}

async function filled(collection) {
  await collection.createIndexes([
    { key: { place: 1 } },
    { key: { org: 1, board: 1, serial: -1, _id: -1 } },
  ]);
  const cardOf = (n) => ({ org: 'a', board: n % QUERIES, place: n, serial: n, title: `Card ${n}` });
  await collection.insertMany(range(CARDS, (n) => ({ ...cardOf(n), note: 'Not for clients' })));
  return collection;
}

module.exports = async function live() {
  const replicaSet = await startReplicaSet({ members: 1 });
  const uri = replicaSet.getUri();
  const connection = mongoose.createConnection(uri, { dbName: 'live' });
  try {
    const { db } = await connection.asPromise();
    const rows = [];
    for (const one of CASES) {
      const collection = await filled(db.collection(one.name));
      const server = [require.resolve('./live-server'), [uri], { execArgv: ['--expose-gc'] }];
      rows.push(await withProcess(...server, (app) => measure(app, one, collection)));
    }
    return rows;
  } finally {
    await connection.close();
    await replicaSet.stop();
  }
};
