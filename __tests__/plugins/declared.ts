import { defineApi } from 'mongoose-api-query/api';
import { sender } from '../support/http';
import { useWatchedLists } from '../support/watched-lists';

const LISTED = { access: true, operations: ['list'] };

/** Runs imports, tools and live lists on the records of `keepsWritesExact`. */
export function keepsDeclaredExact(modelOf, options, { seed, stored }) {
  const serve = useWatchedLists();
  const operations = ['list', 'get', 'create', 'update', 'delete', 'import'];
  let api, before;
  beforeEach(async () => {
    before = await seed();
    // A plugin's references lead to models that an API must declare.
    const others = Object.values(modelOf().db.models).filter((one) => one !== modelOf());
    api = others
      .reduce((all, one, n) => all.resource(`other${n}`, one, LISTED), defineApi({}))
      .resource('members', modelOf(), { ...options, access: true, operations, maxExport: 100 });
  });
  const send = (...request) => sender('http://localhost/members', api.fetch)(...request);
  const upload = async (file, query = '') =>
    (await send('POST', `/import?${query}`, file, { 'content-type': 'text/csv' })).body;
  const fresh = expect.objectContaining({ label: 'fresh', rank: 110 });

  test('an export that is edited and imported changes one value', async () => {
    const { body: file } = await send('GET', '?format=csv&rank={gte}100');
    expect(file).not.toContain('HIDDEN');
    expect(await upload(file.replace(',101', ',111'))).toMatchObject({ updated: 1, unchanged: 1 });
    expect(await stored()).toEqual({ ...before, one: { ...before.one, rank: 111 } });
  });

  test('an import creates and updates, and its dry run does neither', async () => {
    const file = 'label,rank\none,111\nfresh,110\n';
    const counts = { created: 1, updated: 1 };
    expect(await upload(file, 'match=label&dry_run=true')).toMatchObject(counts);
    expect(await stored()).toEqual(before);
    expect(await upload(file, 'match=label')).toMatchObject(counts);
    expect(await stored()).toEqual({ ...before, one: { ...before.one, rank: 111 }, fresh });
  });

  test('tools read and write in scope', async () => {
    const tools = await api.tools({}, { writes: true });
    async function call(verb, input) {
      const result = await tools.find(({ name }) => name === `${verb}_members`).run(input);
      expect(JSON.stringify(result)).not.toContain('HIDDEN');
      return result.structuredContent;
    }
    const where = [{ path: 'rank', operator: 'gte', value: '100' }];
    expect(await call('list', { where, sort: ['rank'] })).toMatchObject({
      data: [{ label: 'one' }, { label: 'two' }],
    });
    await call('create', { data: { label: 'fresh', rank: 110 } });
    await call('update', { id: String(before.one._id), data: { rank: 111 } });
    for (const { _id } of [before.two, before.barred]) await call('delete', { id: String(_id) });
    expect(await stored()).toEqual({
      one: { ...before.one, rank: 111 },
      barred: before.barred,
      fresh,
    });
  });

  test('a live list follows a write', async () => {
    const Partner = modelOf().db.models.Coach;
    const { watch } = serve(modelOf(), { Partner, live: { pollMs: 50 } });
    const { pages, reaches } = await watch({ where: { rank: { gte: 100 } } });
    await send('PATCH', `/${before.one._id}`, { rank: 111 });
    await reaches(({ data }) => data.at(-1).rank === 111);
    expect(pages.at(-1)).toMatchObject({ data: [{ label: 'two' }, { label: 'one' }], total: 2 });
    expect(JSON.stringify(pages)).not.toContain('HIDDEN');
  });
}
