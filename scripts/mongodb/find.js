// Finds a mongod of the wanted version that runs on this machine.
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { MongoBinary } = require('mongodb-memory-server');
const conda = require('../conda');
const { onPath } = require('../on-path');

const DEFAULT_VERSION = '8.0';

// MongoDB's own download needs a whole version.
const RELEASES = { '6.0': '6.0.16', '7.0': '7.0.34', '8.0': '8.0.23', 8.3: '8.3.7' };
const releaseOf = (version) =>
  RELEASES[version] ?? (version.split('.').length === 3 ? version : `${version}.0`);

const advice = (version) => `Do one of these:
  - install micromamba, so that a mongod can be fetched from conda-forge;
  - install MongoDB Community Server ${version}, with mongod on the PATH;
  - set MONGOMS_SYSTEM_BINARY to the path of a mongod;
  - set MONGODB_URI to a running server.`;

// Each source gives a path, gives nothing, or throws the reason why it cannot serve.
// conda-forge comes before the download, which has no mongos.
const SOURCES = [
  ['PATH', () => onPath(process.platform === 'win32' ? 'mongod.exe' : 'mongod')],
  ['conda-forge cache', (version) => conda.installed('mongodb', version, 'mongod')],
  ['conda-forge', (version) => conda.install('mongodb', version, 'mongod')],
  ['download', (version) => MongoBinary.getPath({ version: releaseOf(version) })],
];

/** Runs the binary, which also shows up a wrong architecture or a missing library. */
function inspect(binary, source) {
  const output = execFileSync(binary, ['--version'], { encoding: 'utf8', stdio: 'pipe' });
  const version = /db version v?(\d+\.\d+\.\d+)/.exec(output)?.[1];
  if (!version) throw new Error(`${binary} --version names no MongoDB version`);
  return { binary, version, source };
}

const fits = ({ version }, wanted) => `${version}.`.startsWith(`${wanted}.`);

function askedVersion() {
  const asked = process.env.MONGODB_VERSION || undefined;
  if (asked && !/^\d+\.\d+(\.\d+)?$/.test(asked)) {
    throw new Error(`MONGODB_VERSION: expected a version such as 8.0 or 8.0.23, not "${asked}".`);
  }
  return asked;
}

/** Falling back from this one would quietly test another server than the one asked for. */
function chosenBinary(binary, asked) {
  let found;
  try {
    found = inspect(path.resolve(binary), 'MONGOMS_SYSTEM_BINARY');
  } catch (cause) {
    throw new Error(`MONGOMS_SYSTEM_BINARY is not a working mongod: ${cause.message}`, { cause });
  }
  if (asked && !fits(found, asked)) {
    throw new Error(`MONGOMS_SYSTEM_BINARY is ${found.version}, but MONGODB_VERSION is ${asked}.`);
  }
  return found;
}

/** Resolves to `{ binary, version, source }`, or rejects with what to install. */
async function findMongod() {
  const asked = askedVersion();
  const chosen = process.env.MONGOMS_SYSTEM_BINARY;
  if (chosen) return chosenBinary(chosen, asked);

  const wanted = asked ?? DEFAULT_VERSION;
  const reasons = [];
  let other;
  for (const [source, locate] of SOURCES) {
    try {
      const binary = await locate(wanted);
      const found = binary && inspect(binary, source);
      if (found && fits(found, wanted)) return found;
      other ??= found;
      reasons.push(`  ${source}: ${found ? `its mongod is ${found.version}` : 'no mongod there'}`);
    } catch (error) {
      reasons.push(`  ${source}: ${error.message.trim().replaceAll('\n', '\n    ')}`);
    }
  }
  if (other && !asked) {
    console.error(`MongoDB ${wanted} was not found; using ${other.version} at ${other.binary}.`);
    return other;
  }
  throw new Error(`MongoDB ${wanted} was not found.\n${reasons.join('\n')}\n${advice(wanted)}`);
}

module.exports = { findMongod };
