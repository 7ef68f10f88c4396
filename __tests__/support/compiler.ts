import path from 'node:path';
import ts from 'typescript';

const ROOT = path.join(__dirname, '..', '..');

const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.Node16,
  types: ['node'],
  typeRoots: [path.join(ROOT, 'node_modules', '@types')],
  strict: true,
  experimentalDecorators: true,
  allowJs: true,
  checkJs: true,
  noEmit: true,
  skipLibCheck: true,
  paths: {
    'mongoose-api-query': [path.join(ROOT, 'src', 'index.mts')],
    'mongoose-api-query/*': [path.join(ROOT, 'src', '*', 'index.ts')],
  },
};

/** Compiles files against the source, as a strict app would. `textOf` gives those that exist only in memory. */
export function programOf(roots: string[], textOf: (name: string) => string | undefined) {
  const host = ts.createCompilerHost(OPTIONS);
  host.readFile = (name) => textOf(name) ?? ts.sys.readFile(name);
  return ts.createProgram(roots, OPTIONS, host);
}
