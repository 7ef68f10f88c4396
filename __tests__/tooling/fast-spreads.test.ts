import ts from 'typescript';
import { fastSpreads } from '../../scripts/fast-spreads';

const compile = (code) =>
  ts.transpileModule(code, {
    compilerOptions: { target: ts.ScriptTarget.ES2022 },
    transformers: { before: [fastSpreads] },
  }).outputText;

test('only an object that adds to its first spread is rewritten', () => {
  expect(compile('x = [{ ...a, b: { ...c, ...d } }, { ...a }, { b, ...a }];')).toBe(
    'x = [{ ...null, ...a, b: { ...null, ...c, ...d } }, { ...a }, { b, ...a }];\n',
  );
});
