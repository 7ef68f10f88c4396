// Finds a Chromium for the demo's test, and on Debian installs one if there is none.
const { execFileSync } = require('node:child_process');
const { onPath } = require('./on-path');

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

const installed = () => NAMES.map(onPath).find(Boolean);

function install() {
  const sudo = process.getuid?.() === 0 ? [] : ['sudo'];
  for (const args of [['update'], ['install', '--yes', '--no-install-recommends', 'chromium']]) {
    const [command, ...rest] = [...sudo, 'apt-get', '-qq', ...args];
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
    execFileSync(command, rest, { env, stdio: ['inherit', 'ignore', 'inherit'] });
  }
}

function findChromium() {
  const found = process.env.CHROMIUM || installed();
  if (found) return found;
  if (!onPath('apt-get')) throw new Error('Install Chromium, or set CHROMIUM to its path.');
  console.log('Installing Chromium with apt-get.');
  install();
  return installed();
}

module.exports = { findChromium };
