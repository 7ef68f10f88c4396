// Runs a page of the manual as its reader would: the program, then each curl command.
const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { setTimeout } = require('node:timers/promises');
const { root, run } = require('./run');

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function waitForPort(port, child) {
  for (let tries = 0; tries < 300 && child.exitCode === null; tries++) {
    if (await fetch(`http://localhost:${port}/`).catch(() => false)) return;
    await setTimeout(100);
  }
  throw new Error('The program did not start listening.');
}

async function checkPage(app, page, uri) {
  const text = fs.readFileSync(path.join(root, page), 'utf8');
  fs.writeFileSync(path.join(app, 'page.mjs'), /```js\n([^]*?)```/.exec(text)[1]);
  const examples = [...text.matchAll(/```sh\n(curl .*)\n```\s+```json\n([^]*?)```/g)];
  assert.ok(examples.length > 0, `${page} shows no request with its response`);

  const port = await freePort();
  const env = { ...process.env, MONGODB_URI: uri, PORT: port };
  const child = spawn(process.execPath, ['page.mjs'], { cwd: app, env, stdio: 'inherit' });
  try {
    await waitForPort(port, child);
    for (const [, command, shown] of examples) {
      const output = run(app, 'sh', '-c', command.replace(':3000', `:${port}`));
      assert.deepEqual(JSON.parse(output), JSON.parse(shown));
    }
  } finally {
    child.kill();
  }
}

module.exports = { checkPage };
