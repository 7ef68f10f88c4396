import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import vm from 'node:vm';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { writeClientModules } from '../../scripts/build';

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'client-modules-'));
const modules = path.join(folder, 'esm');

beforeAll(() => {
  writeClientModules(folder);
  const { sideEffects } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
  fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify({ sideEffects }));
});
afterAll(() => fs.rmSync(folder, { recursive: true }));

/** What an app's bundler makes of these imports. */
function bundle(names: string) {
  const { outputFiles, metafile } = buildSync({
    stdin: { contents: `export ${names} from './index.mjs';`, resolveDir: modules },
    absWorkingDir: modules,
    bundle: true,
    minify: true,
    globalName: 'client',
    metafile: true,
    write: false,
  });
  const files = Object.keys(Object.values(metafile.outputs)[0].inputs);
  return { code: outputFiles[0].text, files };
}

test.each([
  ['the modules load with no bundler', "'./esm/index.mjs'"],
  // From a data URL, no relative import can be resolved.
  [
    'index.mjs loads alone',
    "'data:text/javascript;base64,' + fs.readFileSync('index.mjs', 'base64')",
  ],
])('%s', (_, url) => {
  const script = `import(${url}).then((client) => console.log(client.toQueryString({ page: 2 })))`;
  expect(String(execFileSync(process.execPath, ['-e', script], { cwd: folder }))).toBe('page=2\n');
});

test("toQueryString needs only the language's own globals", () => {
  const { toQueryString } = vm.runInNewContext(`${bundle('*').code}\nclient`);

  const where = { name: { regex: /é/ }, born: { gte: new Date(0) } };
  expect(toQueryString({ where, sort: ['-age'], page: 2 })).toBe(
    'name=%7Bregex%7D%22%2F%C3%A9%2F%22&born=%7Bgte%7D1970-01-01T00:00:00.000Z&sort_by=-age&page=2',
  );
});

test("a bundle holds only the client's own files, and of those only the ones in use", () => {
  const others = (names: string, expected: RegExp) =>
    bundle(names).files.filter(
      (file) => !/^(<stdin>|index\.mjs)$/.test(file) && !expected.test(file),
    );
  expect({
    everything: others('*', /^(?!\.\.|node_modules)[\w/-]+\.mjs$/),
    createClient: others('{ createClient }', /^(?!grids\/)/),
    toQueryString: others('{ toQueryString }', /^url\//),
  }).toEqual({ everything: [], createClient: [], toQueryString: [] });
});

test('without the grid adapters, the client is under 8 KB gzipped', () => {
  const { code } = bundle('{ createClient, toQueryString, ApiError, etagOf }');
  expect(code).toContain('X-HTTP-Method-Override');
  expect(gzipSync(code).length).toBeLessThan(8 * 1024);
});
