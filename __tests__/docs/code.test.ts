import path from 'node:path';
import ts from 'typescript';
import { blocksIn, readProgram, ROOT } from './pages';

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

test('every ts and js block compiles against the source', () => {
  // Each block is an ES module that exists only in memory. TypeScript spells paths with slashes.
  const folder = __dirname.replaceAll(path.sep, '/');
  const programs = ['multi-tenant.md', 'tools.md'].map((guide) => readProgram(guide));
  const standsAlone = ({ page }) => programs.every((program) => program.page !== page);
  const examples = [...programs, ...blocksIn('ts', 'js').filter(standsAlone)];
  const blocks = new Map(
    examples.map((block, at) => [`${folder}/block-${at}.m${block.language}`, block]),
  );
  expect(blocks.size).toBeGreaterThan(0);

  const host = ts.createCompilerHost(OPTIONS);
  host.readFile = (name) => blocks.get(name)?.code ?? ts.sys.readFile(name);
  // The ambient names are checked too: a fault there would silently turn one into `any`.
  const roots = [`${folder}/ambient.mts`, ...blocks.keys()];
  const program = ts.createProgram(roots, OPTIONS, host);

  const faults = roots.flatMap((name) => {
    const file = program.getSourceFile(name);
    const { page = name, line = 1 } = blocks.get(name) ?? {};
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ start = 0, messageText }) => {
        const at = line + file.getLineAndCharacterOfPosition(start).line;
        return `${page}:${at} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      },
    );
  });
  expect(faults).toEqual([]);
}, 120_000);
