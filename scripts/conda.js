// Programs from conda-forge, for the tests and the example. Each version has a folder in the user's cache.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { onPath } = require('./on-path');

function prefix(name, version) {
  const cache = process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache');
  return path.join(cache, 'mongoose-api-query', `conda-${name}-${version}`);
}

/** The path of a package's program, if an earlier run has installed it. */
function installed(name, version, program) {
  const file = path.join(prefix(name, version), 'bin', program);
  return fs.existsSync(file) ? file : undefined;
}

/** Installs a package, and gives the path of its program. */
function install(name, version, program) {
  const micromamba = onPath('micromamba');
  if (!micromamba) throw new Error('micromamba is not on the PATH');
  console.error(`Installing ${name} ${version} from conda-forge.`);
  const folder = prefix(name, version);
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  try {
    const command = ['create', '--yes', '--prefix', folder, ...channel, `${name}=${version}`];
    execFileSync(micromamba, command, { stdio: 'pipe' });
  } catch (error) {
    // The next run must not take half an installation for a whole one.
    fs.rmSync(folder, { recursive: true, force: true });
    throw error;
  }
  return path.join(folder, 'bin', program);
}

module.exports = { install, installed };
