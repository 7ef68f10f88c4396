// What a cheap request waits while expensive and abandoned ones keep coming.
const http = require('node:http');
const { setTimeout: sleep } = require('node:timers/promises');
const { withProcess } = require('./load');
const { scaled } = require('./measure');
const { EVENTS, FACETS, defineModels, fill } = require('./overload-data');
const { overloadRow } = require('./report');

const QUIET_MS = 3000;
const LOAD_MS = 12_000;
const REST_MS = 2000;
const PROBE_EVERY_MS = 20;
const ABANDON_AFTER_MS = 100;
const PROXY_CONNECTIONS = 50;
const TARGET_MS = 250;

const facets = `/events?facets=${FACETS}`;
const scan = '/events?text=absent';
const lines = (length) => JSON.stringify({ lines: Array.from({ length }, () => ({})) });

/** Each has a client of its own, and the statuses that it may get. */
const EXPENSIVE = [
  { path: facets, statuses: [200, 503] },
  { path: scan, statuses: [200, 503] },
  { path: '/members?populate=team&per_page=100', statuses: [200] },
  { path: '/members?populate=team.members.team&per_page=100', statuses: [400] },
  { path: '/orders', body: lines(2000), statuses: [201] },
  { path: '/orders', body: lines(340_000), statuses: [400] },
];
const ABANDONED = [facets, facets, scan, scan].map((path) => ({ path, statuses: [200] }));

// Node accepts one connection for each turn of its event loop, so the cheap requests come as from a
// proxy: over connections that stay open. The wait for a free one counts.
const proxy = new http.Agent({
  keepAlive: true,
  maxSockets: PROXY_CONNECTIONS,
  scheduling: 'fifo',
});

/** Resolves when the whole answer has come, or when the signal has made the client leave. */
function send(origin, { path, body, statuses, agent }, signal) {
  return new Promise((resolve, reject) => {
    const fail = (error) => (signal?.aborted ? resolve() : reject(error));
    const post = body && { method: 'POST', headers: { 'content-type': 'application/json' } };
    const request = http.request(origin + path, { ...post, signal, agent }, (response) => {
      if (!statuses.includes(response.statusCode)) {
        reject(new Error(`${path} gave ${response.statusCode}, not ${statuses.join(' or ')}.`));
      }
      response.on('error', fail).on('end', resolve).resume();
    });
    request.on('error', fail).end(body);
  });
}

/** Sends by the clock, so that a stall counts against every request that it delays. */
async function probe(origin, duration) {
  const start = performance.now();
  const answers = [];
  for (let n = 0; n * PROBE_EVERY_MS < duration; n++) {
    const due = start + n * PROBE_EVERY_MS;
    await sleep(Math.max(0, due - performance.now()));
    const path = `/events?serial=${(n * 7919) % EVENTS}`;
    const answer = send(origin, { path, statuses: [200], agent: proxy }).then(
      () => performance.now() - due,
    );
    // Promise.all reports a failure once the last one is sent.
    answer.catch(() => {});
    answers.push(answer);
  }
  return Promise.all(answers);
}

/** Gives the cheap request's times, and how many of the other requests were sent. */
async function underOverload(origin, duration) {
  const end = AbortSignal.timeout(duration);
  async function client(request, signalOf) {
    let sent = 0;
    for (; !end.aborted; sent++) await send(origin, request, signalOf());
    return sent;
  }
  async function clients(requests, signalOf) {
    const counts = await Promise.all(requests.map((request) => client(request, signalOf)));
    return counts.reduce((sum, count) => sum + count);
  }
  const [times, expensive, abandoned] = await Promise.all([
    probe(origin, duration),
    clients(EXPENSIVE, () => end),
    clients(ABANDONED, () => AbortSignal.timeout(ABANDON_AFTER_MS)),
  ]);
  return { times, expensive, abandoned };
}

async function measure({ origin, ask }) {
  async function atRest() {
    await sleep(REST_MS);
    const times = await probe(origin, scaled(QUIET_MS));
    return { times, heap: await ask('heap') };
  }
  // Compiled code and open connections stay on the heap, so they are there before it is first read.
  const opener = { path: '/events?serial=0', statuses: [200], agent: proxy };
  await Promise.all(Array.from({ length: PROXY_CONNECTIONS }, () => send(origin, opener)));
  await underOverload(origin, scaled(QUIET_MS));
  const before = await atRest();
  const during = await underOverload(origin, scaled(LOAD_MS));
  const after = await atRest();
  proxy.destroy();
  return [
    overloadRow({ when: 'Before' }, before),
    overloadRow({ when: 'Under overload', target: TARGET_MS }, during),
    overloadRow({ when: 'After' }, after),
  ];
}

module.exports = async function overload(connection, uri) {
  await fill(defineModels(connection));
  const execArgv = ['--expose-gc', '--max-old-space-size=512'];
  return withProcess(
    require.resolve('./overload-server'),
    [uri, connection.name],
    { execArgv },
    measure,
  );
};
