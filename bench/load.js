// Load over a socket, from autocannon, on a server in a process of its own.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const autocannon = require('autocannon');
const { median, scaled } = require('./measure');

const CONNECTIONS = 8;
/** Node 20 takes thousands of requests to optimize code that runs once in each. */
const WARM_UP_TURNS = 8;
const TURN_MS = 500;
const ROUNDS = 7;

/** Lends `use` a server: its origin, and `ask(question)`, which gives its process's reply. */
async function withProcess(file, args, options, use) {
  const child = fork(file, args, options);
  const exit = new AbortController();
  child.on('exit', () => exit.abort(new Error('The app has stopped.')));
  const message = async () => (await once(child, 'message', { signal: exit.signal }))[0];
  function ask(question) {
    child.send(question);
    return message();
  }
  try {
    const { port } = await message();
    return await use({ origin: `http://127.0.0.1:${port}`, ask });
  } finally {
    child.kill();
  }
}

/** Lends `use` the app: its origin, and `cpu()`, the microseconds that its process has used. */
const withApp = (uri, dbName, use, server = './endpoint-server') =>
  withProcess(require.resolve(server), [uri, dbName], {}, ({ origin, ask }) =>
    use({ origin, cpu: () => ask('cpu') }),
  );

/** Sends a number of requests rather than for a time, so that none is still running afterwards. */
async function turn(app, side, amount) {
  const cpuBefore = await app.cpu();
  const start = performance.now();
  let end;
  const { non2xx, errors } = await autocannon({
    url: app.origin,
    amount,
    connections: CONNECTIONS,
    sampleInt: 20,
    headers: { 'content-type': 'application/json' },
    requests: [{ setupRequest: (request) => ({ ...request, ...side.requestOf(side.sent++) }) }],
  }).on('response', () => (end = performance.now()));
  if (non2xx + errors > 0) throw new Error(`${side.requestOf(0).path} failed under load.`);
  return { rate: (amount * 1000) / (end - start), cpu: ((await app.cpu()) - cpuBefore) / amount };
}

/** Gives the number of requests that fill one turn once the code is warm. */
async function warmUp(app, side) {
  const { turnMs = TURN_MS } = app;
  const end = performance.now() + scaled(WARM_UP_TURNS * turnMs);
  let amount = CONNECTIONS * 2;
  do {
    const { rate } = await turn(app, side, amount);
    amount = Math.max(CONNECTIONS, Math.ceil((rate * turnMs) / 1000));
  } while (performance.now() < end);
  return amount;
}

/**
 * Loads two routes in turns. Each is a function of a counter that gives `{ path, method?, body? }`,
 * so that no two requests in a row are alike.
 */
async function underLoad(app, ...routes) {
  const sides = routes.map((requestOf) => ({ requestOf, sent: 0, turns: [] }));
  for (const side of sides) side.amount = await warmUp(app, side);
  for (let round = 0; round < scaled(ROUNDS); round++) {
    for (const side of round % 2 ? sides.toReversed() : sides)
      side.turns.push(await turn(app, side, side.amount));
  }
  const [ours, other] = sides.map(({ turns }) => turns);
  const medians = (name) => [ours, other].map((turns) => median(turns.map((one) => one[name])));
  // Neighbouring turns meet the same machine, so their ratio is steadier than that of the medians.
  return {
    rate: medians('rate'),
    cpu: medians('cpu'),
    speedByRate: median(ours.map(({ rate }, round) => rate / other[round].rate)),
    speedByCpu: median(ours.map(({ cpu }, round) => other[round].cpu / cpu)),
  };
}

module.exports = { underLoad, withApp, withProcess };
