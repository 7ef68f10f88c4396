import fs from 'node:fs';
import path from 'node:path';

export const ROOT = path.join(__dirname, '..', '..');

const FENCE = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;

/** A Markdown file as its fenced blocks and the text around them. `line` is a block's first. */
export function readPage(name: string) {
  const text = fs.readFileSync(path.join(ROOT, name), 'utf8').replaceAll('\r\n', '\n');
  const blocks = [...text.matchAll(FENCE)].map(({ 2: language, 3: code, index }) => ({
    page: name,
    line: text.slice(0, index).split('\n').length + 1,
    language,
    code,
  }));
  return { name, blocks, prose: text.replace(FENCE, '') };
}

const docs = fs
  .readdirSync(path.join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => path.join('docs', name));

export const PAGES = ['README.md', 'CONTRIBUTING.md', 'SECURITY.md', 'CHANGELOG.md', ...docs].map(
  readPage,
);

/** A guide whose blocks are one program, as one block. Each line keeps its number. */
export function readProgram(guide = 'multi-tenant.md', isWanted?: (code: string) => boolean) {
  const { name, blocks } = readPage(path.join('docs', 'guides', guide));
  const wanted = blocks.filter(
    ({ language, code }) => language === 'ts' && (isWanted?.(code) ?? true),
  );
  const code = wanted.reduce(
    (text, block) => text + '\n'.repeat(block.line - text.split('\n').length) + block.code,
    '',
  );
  return { page: name, line: 1, language: 'ts', code };
}

export const blocksIn = (...languages: string[]) =>
  PAGES.flatMap(({ blocks }) => blocks).filter(({ language }) => languages.includes(language));
