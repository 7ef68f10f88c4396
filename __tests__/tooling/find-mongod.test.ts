import { execFile } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';

// Each case runs the finder in a process whose home, PATH and download host belong to the test,
// so it sees nothing of the machine and never leaves it. Shell scripts stand in for programs.
const finder = path.join(__dirname, '../../scripts/mongodb');

let home;
let mirror;
let downloads;

beforeEach(async () => {
  home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'find-mongod-')));
  downloads = 0;
  mirror = http.createServer((req, res) => {
    downloads += 1;
    res.writeHead(404).end();
  });
  await once(mirror.listen(0, '127.0.0.1'), 'listening');
});

afterEach(() => {
  mirror.close();
  fs.rmSync(home, { recursive: true });
});

function script(name, body) {
  const file = path.join(home, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return file;
}

const mongod = (name, version) => script(name, `echo "db version v${version}"`);
const cached = (series, version) =>
  mongod(`.cache/mongoose-api-query/conda-mongodb-${series}/bin/mongod`, version);

/** Installs the tenth release of whichever series is asked for, then exits with `status`. */
const micromamba = (status = 0) =>
  script(
    'bin/micromamba',
    `PATH=/usr/bin:/bin; echo "$@" > "$HOME/micromamba.log"; mkdir -p "$4/bin"
    printf '#!/bin/sh\\necho db version v%s.10\\n' "$(echo "$8" | cut -d= -f2)" > "$4/bin/mongod"
    chmod +x "$4/bin/mongod"; exit ${status}`,
  );

async function run(name, env = {}) {
  const program = `
    require(${JSON.stringify(finder)}).${name}().then(
      (found) => console.log(JSON.stringify(found)),
      (error) => console.log(JSON.stringify({ error: error.message })),
    );`;
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['-e', program], {
    cwd: home,
    env: {
      HOME: home,
      PATH: path.join(home, 'bin'),
      MONGOMS_DOWNLOAD_URL: `http://127.0.0.1:${mirror.address().port}/mongodb-linux-x86_64-debian12-8.0.1.tgz`,
      MONGOMS_USE_HTTP: 'true',
      ...env,
    },
  });
  return { ...JSON.parse(stdout), stderr };
}

describe('finding a server', () => {
  test('MONGODB_URI comes first', async () => {
    const uri = process.env.TEST_MONGODB_URI;
    const env = { MONGODB_URI: uri, MONGOMS_SYSTEM_BINARY: mongod('chosen', '7.0.1') };
    expect(await run('startMongoDB', env)).toMatchObject({ uri, source: 'MONGODB_URI' });
  });

  test('MONGOMS_SYSTEM_BINARY comes before the PATH', async () => {
    mongod('bin/mongod', '7.0.2');
    const binary = mongod('chosen', '7.0.1');
    const found = await run('findMongod', { MONGOMS_SYSTEM_BINARY: binary });
    expect(found).toMatchObject({ binary, version: '7.0.1' });
  });

  test('a wrong MONGOMS_SYSTEM_BINARY is an error, not a reason to use another server', async () => {
    mongod('bin/mongod', '7.0.2');
    const { error } = await run('findMongod', { MONGOMS_SYSTEM_BINARY: path.join(home, 'absent') });
    expect(error).toMatch(/MONGOMS_SYSTEM_BINARY is not a working mongod/);
  });

  test('MONGOMS_SYSTEM_BINARY must agree with MONGODB_VERSION', async () => {
    const env = { MONGOMS_SYSTEM_BINARY: mongod('chosen', '7.0.1'), MONGODB_VERSION: '6.0' };
    const { error } = await run('findMongod', env);
    expect(error).toBe('MONGOMS_SYSTEM_BINARY is 7.0.1, but MONGODB_VERSION is 6.0.');
  });

  test('the PATH comes before a cache', async () => {
    cached('8.0', '8.0.5');
    const binary = mongod('bin/mongod', '8.0.2');
    expect(await run('findMongod')).toMatchObject({ binary, version: '8.0.2', source: 'PATH' });
  });

  test.each([
    ['does not run', 'exit 127'],
    ['is of another version', 'echo "db version v7.0.2"'],
  ])('a mongod on the PATH that %s is passed over', async (_, body) => {
    script('bin/mongod', body);
    const binary = cached('8.0', '8.0.5');
    expect(await run('findMongod')).toMatchObject({ binary, stderr: '' });
  });

  test("conda-forge's 8.0 is installed once, and spares the download", async () => {
    micromamba();
    expect(await run('findMongod')).toMatchObject({ source: 'conda-forge', version: '8.0.10' });
    expect(fs.readFileSync(path.join(home, 'micromamba.log'), 'utf8')).toMatch(
      /--override-channels --channel conda-forge mongodb=8\.0$/m,
    );
    expect(await run('findMongod')).toMatchObject({ source: 'conda-forge cache', stderr: '' });
    expect(downloads).toBe(0);
  });

  test('MONGODB_VERSION picks another version than the PATH and the cache have', async () => {
    mongod('bin/mongod', '8.0.2');
    cached('8.0', '8.0.5');
    micromamba();
    const found = await run('findMongod', { MONGODB_VERSION: '6.0' });
    expect(found).toMatchObject({ source: 'conda-forge', version: '6.0.10' });
  });

  test('another version is the last resort, and is announced', async () => {
    const binary = mongod('bin/mongod', '7.0.2');
    const stderr = expect.stringContaining('MongoDB 8.0 was not found; using 7.0.2');
    expect(await run('findMongod')).toMatchObject({ binary, stderr });
  });

  test('under MONGODB_VERSION no other version serves', async () => {
    mongod('bin/mongod', '8.0.23');
    const { error } = await run('findMongod', { MONGODB_VERSION: '8.0.2' });
    expect(error).toMatch(/MongoDB 8\.0\.2 was not found.*PATH: its mongod is 8\.0\.23/s);
  });

  test('MONGODB_VERSION must be a version', async () => {
    const { error } = await run('findMongod', { MONGODB_VERSION: 'eight' });
    expect(error).toMatch(/MONGODB_VERSION: expected a version such as 8\.0/);
  });

  test('when nothing serves, the error gives the reasons and says what to install', async () => {
    micromamba(1);
    const { error } = await run('findMongod');
    expect(error).toMatch(/conda-forge: Command failed.*download: .*404.*install micromamba/s);
    expect(fs.readdirSync(path.join(home, '.cache/mongoose-api-query'))).toEqual([]);
  });
});
