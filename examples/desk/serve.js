// `npm run desk`: compiles the example, and serves it on a throw-away database.
const { execSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');
const express = require('express');
const mongoose = require('mongoose');
const { startReplicaSet } = require('../../scripts/mongodb');
const { fail, listen, untilStopped } = require('../run');

const built = path.join(__dirname, 'node_modules', '.cache', 'desk');

async function compile() {
  if (!existsSync(path.join(__dirname, 'node_modules', '.package-lock.json'))) {
    execSync('npm ci --ignore-scripts --no-audit --no-fund', { cwd: __dirname, stdio: 'inherit' });
  }
  const { build } = require('esbuild');
  const options = { absWorkingDir: __dirname, outdir: built, bundle: true, logLevel: 'error' };
  await build({ ...options, entryPoints: ['page.ts'], format: 'esm' });
  await build({ ...options, entryPoints: ['app.ts'], platform: 'node', packages: 'external' });
  return require(path.join(built, 'app.js'));
}

/** Resolves to `{ site, stop }`: an Express app, and what removes its database. */
async function startDesk() {
  const { app, prepare } = await compile();
  const site = express().use(app, express.static(path.join(__dirname, 'public')));
  site.get('/page.js', (req, res) => res.sendFile('page.js', { root: built }));

  // A replica set has change streams. On a standalone server, live lists are polled.
  const database = await startReplicaSet({ members: 1, detached: true });
  async function stop() {
    await mongoose.disconnect();
    await database.stop();
  }
  try {
    // An outage is then reported in 5 seconds, not in 30.
    await mongoose.connect(database.getUri('desk'), { serverSelectionTimeoutMS: 5000 });
    await prepare();
  } catch (error) {
    await stop();
    throw error;
  }
  return { site, stop };
}

async function main() {
  const { site, stop } = await startDesk();
  try {
    const { origin, close } = await listen(site, Number(process.env.PORT || 3002), 'PORT');
    const stopped = untilStopped();
    console.log(`The help desk is at ${origin}\nCtrl-C stops it.`);
    await stopped;
    close();
  } finally {
    await stop();
  }
}

if (require.main === module) main().catch(fail);

module.exports = { startDesk };
