// Requests a second over a socket, with autocannon, against a server in a process of its own.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const autocannon = require('autocannon');
const { median } = require('./measure');

const ROUNDS = 9;

async function withServer(file, args, use) {
  const child = fork(file, args);
  try {
    const [{ port }] = await once(child, 'message');
    return await use(`http://127.0.0.1:${port}`);
  } finally {
    child.kill();
  }
}

/** `requestOf(n)` gives `{ path, method?, body? }`, so that no two requests in a row are alike. */
async function rate(url, requestOf, amount) {
  let sent = 0;
  let last;
  const start = performance.now();
  const setupRequest = (request) => ({ ...request, ...requestOf(sent++) });
  const run = autocannon({
    url,
    amount,
    connections: 8,
    sampleInt: 20,
    headers: { 'content-type': 'application/json' },
    requests: [{ setupRequest }],
  });
  const { non2xx, errors } = await run.on('response', () => (last = performance.now()));
  if (non2xx + errors > 0) throw new Error(`${requestOf(0).path} failed under load.`);
  return (amount * 1000) / (last - start);
}

/** The median rates of the sides, which take turns of about 0.7 s after a warm-up. */
async function rates(url, sides) {
  const amounts = [];
  for (const side of sides) {
    const cold = await rate(url, side, 50);
    amounts.push(Math.ceil((await rate(url, side, Math.ceil(cold * 6))) * 0.7) + 8);
  }
  const found = sides.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, side] of sides.entries()) found[at].push(await rate(url, side, amounts[at]));
  }
  return found.map(median);
}

module.exports = { rates, withServer };
