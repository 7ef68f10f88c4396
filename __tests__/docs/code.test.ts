import path from 'node:path';
import ts from 'typescript';
import { programOf } from '../support/compiler';
import { blocksIn, readProgram } from './pages';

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

  // The ambient names are checked too: a fault there would silently turn one into `any`.
  const roots = [`${folder}/ambient.mts`, ...blocks.keys()];
  const program = programOf(roots, (name) => blocks.get(name)?.code);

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
