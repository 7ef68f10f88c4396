// Compiles src/ to dist/. With --if-stale, only when something changed since the last build.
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

/**
 * Writes the client as ES modules. Unlike the main entry's, they cannot wrap CommonJS. `esm/` has
 * one for each source, so that a bundler can leave files out. `index.mjs` has them all, for a page.
 */
function writeClientModules(target) {
  const ts = require('typescript');
  const client = path.join(src, 'client');
  const compilerOptions = { module: ts.ModuleKind.ES2022, target: ts.ScriptTarget.ES2022 };
  for (const name of fs.readdirSync(client, { recursive: true })) {
    if (!name.endsWith('.ts')) continue;
    const source = path.join(client, name);
    let code = ts.transpileModule(fs.readFileSync(source, 'utf8'), { compilerOptions }).outputText;
    // Node needs each import's full file name. Going backwards keeps the positions right.
    for (const { fileName, pos } of ts.preProcessFile(code).importedFiles.reverse()) {
      const isFile = fs.existsSync(path.resolve(source, '..', `${fileName}.ts`));
      const end = code.indexOf(fileName, pos) + fileName.length;
      code = code.slice(0, end) + (isFile ? '.mjs' : '/index.mjs') + code.slice(end);
    }
    const file = path.join(target, 'esm', name.replace(/\.ts$/, '.mjs'));
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, code);
  }
  require('esbuild').buildSync({
    absWorkingDir: target,
    entryPoints: ['esm/index.mjs'],
    outfile: 'index.mjs',
    bundle: true,
    format: 'esm',
  });
}

/** Does what `tsc` does, with a transformer. It gives the compiler's errors as text. */
function compile() {
  const ts = require('typescript');
  const { fastSpreads } = require('./fast-spreads');
  const file = path.join(root, 'tsconfig.json');
  const { config } = ts.readConfigFile(file, ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, root, {}, file);
  const program = ts.createProgram(fileNames, { ...options, noEmitOnError: true });
  const { diagnostics } = program.emit(undefined, undefined, undefined, false, {
    before: [fastSpreads],
  });
  return ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options));
}

function build() {
  // The compiler never deletes, and the output of a removed source file must not ship.
  fs.rmSync(dist, { recursive: true, force: true });
  const errors = compile();
  if (errors) {
    console.error(errors);
    process.exitCode = 1;
    return;
  }
  writeClientModules(path.join(dist, 'client'));
  fs.writeFileSync(path.join(dist, 'client', 'index.d.mts'), "export * from './index.js';\n");
}

if (require.main === module && (!process.argv.includes('--if-stale') || isStale())) build();

module.exports = { writeClientModules };
