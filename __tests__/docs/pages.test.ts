import fs from 'node:fs';
import path from 'node:path';
import { PAGES, readPage, ROOT } from './pages';

/** The first three are tested. Any other label would let an example slip past unnoticed. */
const LANGUAGES = ['ts', 'js', 'http', 'sh', 'json', 'csv', 'text'];

const anchorsOf = (name: string) =>
  [...readPage(name).prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function linksOf({ name, prose }) {
  return [...prose.replace(/`[^`]*`/g, '').matchAll(/\]\(([^)\s]+)\)/g)]
    .filter(([, href]) => !/^\w+:/.test(href))
    .map(([, href]) => {
      const [file, anchor] = href.split('#');
      return { href, anchor, target: file ? path.join(path.dirname(name), file) : name };
    });
}

describe.each(PAGES)('$name', (page) => {
  test('its links resolve', () => {
    const broken = linksOf(page).filter(
      ({ target, anchor }) =>
        !fs.existsSync(path.join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
    );
    expect(broken.map(({ href }) => href)).toEqual([]);
  });

  test('its blocks have known languages', () => {
    expect(page.blocks.filter(({ language }) => !LANGUAGES.includes(language))).toEqual([]);
  });
});

test('the index links to every page of the manual, and the README to the rest', () => {
  const [readme, ...others] = PAGES;
  const index = readPage(path.join('docs', 'README.md'));
  const isLinked = (name: string) =>
    linksOf(name.startsWith('docs') && name !== index.name ? index : readme).some(
      ({ target }) => target === name,
    );
  expect(others.map(({ name }) => name).filter((name) => !isLinked(name))).toEqual([]);
});
