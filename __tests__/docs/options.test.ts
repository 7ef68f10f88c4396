import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { DEFAULT_LIMITS } from '../../src/limits';
import { OPTION_ROWS } from '../../src/policy/option-table';
import { readPage, ROOT } from './pages';

/** The names in the first column of the table whose first heading is `heading`. */
function namesIn(page: string, heading: string) {
  const { prose } = readPage(path.join('docs', 'reference', page));
  const table = prose.split('\n\n').find((part) => part.startsWith(`| ${heading} `)) ?? '';
  return table.split('\n').flatMap((row) => row.split('|')[1].match(/(?<=`)\w+/g) ?? []);
}

/** The keys that an interface under `src/` declares itself. */
function keysOf(file: string, name: string) {
  const text = fs.readFileSync(path.join(ROOT, 'src', file), 'utf8');
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
  const found = source.statements
    .filter(ts.isInterfaceDeclaration)
    .find((each) => each.name.text === name);
  if (!found) throw new Error(`src/${file} has no interface ${name}`);
  return found.members.map((member) => member.name?.getText(source));
}

test('the table of options has every option, and no other', () => {
  const options = [
    ...OPTION_ROWS.keys(),
    ...keysOf('statics.ts', 'ApiExplainOptions'),
    ...keysOf('statics.ts', 'ApiImportOptions'),
    ...keysOf('api/declaration.ts', 'ApiSettings'),
    ...keysOf('api/declaration.ts', 'OwnSettings'),
    ...keysOf('api/types/tools.ts', 'ToolOptions'),
  ];
  expect([...new Set(namesIn('options.md', 'Option'))].sort()).toEqual(options.sort());
});

test('the table of limits has every limit, and no other', () => {
  expect(namesIn('errors.md', 'Limit').sort()).toEqual(Object.keys(DEFAULT_LIMITS).sort());
});
