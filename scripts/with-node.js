// `node scripts/with-node.js 24 npm test` runs a command with that version of Node first on the PATH.
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const conda = require('./conda');

const [version, command, ...args] = process.argv.slice(2);
if (!command || !/^\d+(\.\d+){0,2}$/.test(version)) {
  throw new Error('Expected a version of Node and a command, such as: 24 npm test');
}

const node = conda.installed('nodejs', version, 'node') ?? conda.install('nodejs', version, 'node');
const env = { ...process.env, PATH: path.dirname(node) + path.delimiter + process.env.PATH };
const { error, status } = spawnSync(command, args, { env, stdio: 'inherit' });
if (error) throw error;
process.exitCode = status ?? 1;
