import { direct } from '../support/http';
import { labelsOf, walk } from '../support/pages';
import { labels, labelsInOrder, refusal } from '../support/requests';

/** The paths, options and documents of a model that `keepsTheRules` can check. */
export const PATHS = { label: String, rank: Number, pin: String, banned: Boolean };
export const RULES = { hidden: ['pin'], scope: { banned: { $ne: true } } };
export const members = (more = {}) =>
  [
    { label: 'a', rank: 2 },
    { label: 'b', rank: 1 },
    { label: 'out', rank: 1, banned: true },
    { label: 'c', rank: 2 },
    { label: 'd', rank: 1 },
    { label: 'e', rank: 2 },
  ].map((member) => ({ ...member, pin: 'HIDDEN', ...more }));

/** What must hold beside any package. `modelOf` is a function, since some models are made late. */
export function keepsTheRules(modelOf) {
  const exported = async () =>
    (await direct(modelOf(), { maxExport: 100, perPage: 2 })('?format=ndjson')).text();

  test('no result holds a hidden value', async () => {
    const Model = modelOf();
    const results = [
      await Model.apiQuery(''),
      await Model.apiQuery('').lean(),
      await Model.apiQuery('').select('+pin'),
      await Model.apiQuery('').findOne(),
      await Model.apiPage(''),
      await exported(),
    ];
    for (const result of results) {
      expect(JSON.stringify(result)).toContain('rank');
      expect(JSON.stringify(result)).not.toContain('HIDDEN');
    }
    expect(refusal(Model, 'sort_by=pin').code).toBe('unknown_field');
  });

  test('the scope governs lists, groups and exports', async () => {
    const Model = modelOf();
    expect(await labels(Model.apiQuery('rank=1'))).toBe('b d');
    expect((await Model.apiAggregate('group_by=rank')).data).toEqual([
      { rank: 1, count: 2 },
      { rank: 2, count: 3 },
    ]);
    const lines = (await exported()).trim().split('\n');
    expect(await labels(lines.map((line) => JSON.parse(line)))).toBe('a b c d e');
  });

  test('page numbers and cursors meet each document once', async () => {
    const Model = modelOf();
    const params = { sort_by: 'rank', per_page: '2' };
    const numbered = ['1', '2', '3'].map((page) =>
      labelsInOrder(Model.apiQuery({ ...params, page })),
    );
    expect(await Promise.all(numbered)).toEqual(['b d', 'a c', 'e']);
    const pages = await walk(Model, params);
    expect(pages.map(labelsOf)).toEqual([['b', 'd'], ['a', 'c'], ['e']]);
    expect(pages[0].total).toBe(5);
  });
}
