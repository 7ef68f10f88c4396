// Finds a mongod that runs on this machine, trying the cheapest sources first.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { DryMongoBinary, MongoBinary } = require('mongodb-memory-server');
const { onPath } = require('../on-path');
const conda = require('./conda');
const wheel = require('./wheel');

const ADVICE = `Do one of these:
  - install MongoDB Community Server 6 or later, with mongod on the PATH;
  - set MONGOMS_SYSTEM_BINARY to the path of a mongod;
  - set MONGODB_URI to a running server;
  - install micromamba, so that a mongod can be fetched from conda-forge.`;

const ifExists = (file) => (fs.existsSync(file) ? file : undefined);

async function downloadedEarlier() {
  return DryMongoBinary.locateBinary(await DryMongoBinary.generateOptions());
}

// Each source gives a path, gives nothing, or throws the reason why it cannot serve.
const SOURCES = [
  ['PATH', () => onPath(process.platform === 'win32' ? 'mongod.exe' : 'mongod')],
  ['download cache', downloadedEarlier],
  ['conda-forge cache', () => ifExists(conda.cachedBinary())],
  ['wheel cache', () => ifExists(wheel.cachedBinary())],
  ['download', () => MongoBinary.getPath()],
  ['conda-forge', conda.fetchBinary],
  ['wheel', wheel.fetchBinary],
];

/** Runs the binary, which also shows up a wrong architecture or a missing library. */
function inspect(binary, source) {
  const output = execFileSync(binary, ['--version'], { encoding: 'utf8', stdio: 'pipe' });
  const version = /db version v?(\d+\.\d+\.\d+)/.exec(output)?.[1];
  if (!version) throw new Error(`${binary} --version names no MongoDB version`);
  return { binary, version, source };
}

/** Resolves to `{ binary, version, source }`, or rejects with what to install. */
async function findMongod() {
  const chosen = process.env.MONGOMS_SYSTEM_BINARY;
  if (chosen) {
    try {
      return inspect(path.resolve(chosen), 'MONGOMS_SYSTEM_BINARY');
    } catch (cause) {
      // Falling back would quietly test another server than the one asked for.
      throw new Error(`MONGOMS_SYSTEM_BINARY is not a working mongod: ${cause.message}`, { cause });
    }
  }

  const reasons = [];
  for (const [source, locate] of SOURCES) {
    try {
      const binary = await locate();
      if (binary) return inspect(binary, source);
      reasons.push(`  ${source}: no mongod there`);
    } catch (error) {
      reasons.push(`  ${source}: ${error.message.trim().replaceAll('\n', '\n    ')}`);
    }
  }
  throw new Error(`No MongoDB server was found.\n${reasons.join('\n')}\n${ADVICE}`);
}

module.exports = { findMongod };
