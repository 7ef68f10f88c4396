// For networks that do not reach MongoDB's download host: conda-forge's build, if micromamba is there.
const { execFileSync } = require('node:child_process');
const os = require('node:os');
const path = require('node:path');
const { onPath } = require('../on-path');

// The oldest server that the plugin supports.
const VERSION = '6.0';

function prefix() {
  const cache = process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache');
  return path.join(cache, 'mongoose-api-query', `conda-mongodb-${VERSION}`);
}

const cachedBinary = () => path.join(prefix(), 'bin', 'mongod');

function fetchBinary() {
  const micromamba = onPath('micromamba');
  if (!micromamba) throw new Error('micromamba is not on the PATH');
  console.error(`MongoDB's own download failed; installing MongoDB ${VERSION} from conda-forge.`);
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  execFileSync(
    micromamba,
    ['create', '--yes', '--prefix', prefix(), ...channel, `mongodb=${VERSION}`],
    { stdio: 'pipe' },
  );
  return cachedBinary();
}

module.exports = { cachedBinary, fetchBinary };
