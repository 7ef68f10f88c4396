// A throw-away cluster of two shards on loopback, for the tests.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { MongoClient } = require('mongoose').mongo;
const { findMongod } = require('./find');

const HOST = '127.0.0.1';
const SHARDS = ['first', 'second'];
const PATIENCE_MS = 90_000;

/** Ports that are free now. All are held at once, so that none comes twice. */
async function freePorts(count) {
  const listeners = Array.from({ length: count }, () => net.createServer().listen(0, HOST));
  await Promise.all(listeners.map((listener) => once(listener, 'listening')));
  const ports = listeners.map((listener) => listener.address().port);
  await Promise.all(listeners.map((listener) => once(listener.close(), 'close')));
  return ports;
}

function mongosBeside(mongod) {
  const real = fs.realpathSync(mongod);
  const mongos = path.join(path.dirname(real), `mongos${real.endsWith('.exe') ? '.exe' : ''}`);
  if (fs.existsSync(mongos)) return mongos;
  throw new Error(
    `There is no mongos beside ${real}. Set MONGOMS_SYSTEM_BINARY to the mongod of a full installation, such as conda-forge's.`,
  );
}

async function withAdmin(port, use) {
  const client = await MongoClient.connect(`mongodb://${HOST}:${port}`, {
    directConnection: true,
    serverSelectionTimeoutMS: PATIENCE_MS,
  });
  try {
    await use(client.db('admin'));
  } finally {
    await client.close();
  }
}

async function kill(child) {
  if (child.exitCode === null && child.signalCode === null && child.kill('SIGKILL'))
    await once(child, 'exit');
}

/** Resolves to `{ uri, version, shards, stopShard, stop }`. The balancer is off. */
async function startCluster() {
  const { binary, version } = await findMongod();
  const mongos = mongosBeside(binary);
  const [routerPort, configPort, ...shardPorts] = await freePorts(2 + SHARDS.length);
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'cluster-'));
  const children = new Map();
  const removeFolder = () => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });

  function onExit() {
    for (const child of children.values()) child.kill('SIGKILL');
    removeFolder();
  }

  async function stop() {
    process.off('exit', onExit);
    await Promise.all([...children.values()].map(kill));
    removeFolder();
  }

  function launch(name, program, port, args) {
    const local = ['--bind_ip', HOST, '--port', String(port)];
    if (process.platform !== 'win32') local.push('--nounixsocket');
    children.set(name, spawn(program, [...local, ...args], { stdio: 'ignore' }));
  }

  function startSetOfOne(name, port, role) {
    const data = path.join(folder, name);
    fs.mkdirSync(data);
    const small = ['--wiredTigerCacheSizeGB', '0.25', '--oplogSize', '50'];
    launch(name, binary, port, [role, '--replSet', name, '--dbpath', data, ...small]);
    return withAdmin(port, async (admin) => {
      const members = [{ _id: 0, host: `${HOST}:${port}` }];
      const configsvr = role === '--configsvr';
      await admin.command({ replSetInitiate: { _id: name, configsvr, members } });
      const deadline = Date.now() + PATIENCE_MS;
      while (!(await admin.command({ hello: 1 })).isWritablePrimary) {
        if (Date.now() > deadline) throw new Error(`${name} elected no primary`);
        await sleep(100);
      }
    });
  }

  process.on('exit', onExit);
  try {
    await Promise.all([
      startSetOfOne('config', configPort, '--configsvr'),
      ...SHARDS.map((name, at) => startSetOfOne(name, shardPorts[at], '--shardsvr')),
    ]);
    launch('router', mongos, routerPort, ['--configdb', `config/${HOST}:${configPort}`]);
    await withAdmin(routerPort, async (admin) => {
      for (const [at, name] of SHARDS.entries())
        await admin.command({ addShard: `${name}/${HOST}:${shardPorts[at]}`, name });
      await admin.command({ balancerStop: 1 });
    });
  } catch (error) {
    await stop();
    throw error;
  }
  const stopShard = (name) => kill(children.get(name));
  return { uri: `mongodb://${HOST}:${routerPort}`, version, shards: SHARDS, stopShard, stop };
}

module.exports = { startCluster };
