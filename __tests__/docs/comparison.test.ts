import { useDatabase } from '../support/database';
import { direct } from '../support/http';
import { readPage } from './pages';

const Monster = useDatabase().model(
  { age: Number, note: { type: String, select: false } },
  Object.fromEntries(Array.from({ length: 12 }, (_, age) => [`m${age}`, { age, note: `n${age}` }])),
);

async function ask(query: string) {
  const response = await direct(Monster)(query);
  return { status: response.status, ...(await response.json()) };
}

/** What the page's tables say of this library in the rows with this heading. */
const claims = (heading: string) =>
  readPage('docs/guides/comparison.md')
    .prose.split('\n')
    .map((line) => line.split('|').map((cell) => cell.trim()))
    .filter((cells) => cells[1] === heading)
    .map((cells) => cells[2]);

describe('what the comparison says of this library’s defaults', () => {
  test('a wrong value is refused', async () => {
    const { status, issues } = await ask('?age=old');
    const [{ code, param }] = issues;
    expect({ code, param }).toEqual({ code: 'invalid_value', param: 'age' });
    expect(claims('`old` for a number')).toEqual([`${status}`]);
    expect(claims('`age=old` for a Number path')).toEqual([`A ${status} that names \`${param}\``]);
  });

  test('a list is paged', async () => {
    const page = `A page of ${(await ask('')).data.length}`;
    expect(claims('No limit in the URL')).toEqual([page, page]);
  });

  test.each([
    ['an unknown', 'colour', /^Ignored and reported, or \[400\]/],
    ['a hidden', 'note', /^Treated as unknown$/],
  ])('a filter on %s path is reported or refused', async (kind, param, claim) => {
    expect(await ask(`?${param}=n7`)).toMatchObject({ total: 12, ignored: [{ param }] });
    expect(await ask(`?${param}[ne]=n7`)).toMatchObject({ status: 400, code: 'unknown_field' });
    expect(claims(`A filter on ${kind} path`)).toEqual([expect.stringMatching(claim)]);
  });
});
