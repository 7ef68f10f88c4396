// Compiles src/ to dist/. With --if-stale, only when something changed since the last build.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
const src = path.join(root, 'src');
const dist = path.join(root, 'dist');

function isStale() {
  const built = fs.statSync(path.join(dist, 'index.js'), { throwIfNoEntry: false });
  if (!built) return true;
  // Folders count too: deleting a file changes only its folder's time.
  const sources = fs.readdirSync(src, { recursive: true }).map((name) => path.join(src, name));
  return [path.join(root, 'tsconfig.json'), src, ...sources].some(
    (file) => fs.statSync(file).mtimeMs > built.mtimeMs,
  );
}

/** The client as an ES module. Unlike the main entry's, it cannot wrap CommonJS: browsers load it. */
function clientModule() {
  const ts = require('typescript');
  const source = fs.readFileSync(path.join(src, 'client', 'index.ts'), 'utf8');
  const compilerOptions = { module: ts.ModuleKind.ES2022, target: ts.ScriptTarget.ES2022 };
  return ts.transpileModule(source, { compilerOptions }).outputText;
}

function build() {
  // tsc never deletes, and the output of a removed source file must not ship.
  fs.rmSync(dist, { recursive: true, force: true });
  const tsc = require.resolve('typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '--project', root, '--noEmitOnError'], {
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
  if (status !== 0) return;
  fs.writeFileSync(path.join(dist, 'client', 'index.mjs'), clientModule());
  fs.writeFileSync(path.join(dist, 'client', 'index.d.mts'), "export * from './index.js';\n");
}

if (require.main === module && (!process.argv.includes('--if-stale') || isStale())) build();

module.exports = { clientModule };
