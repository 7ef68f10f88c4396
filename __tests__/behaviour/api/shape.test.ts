import { apiError, defineApi } from 'mongoose-api-query/api';
import { useDatabase } from '../../support/database';
import { sender } from '../../support/http';

const db = useDatabase();
const Article = db.define({ title: { type: String, required: true }, shelf: String });

let shelves = 0;

/** An API over a shelf of its own. */
function blog(more?: object) {
  const shelf = `s${shelves++}`;
  function context(request) {
    const user: string = request.headers.get('x-user') ?? 'ann';
    if (user === 'nobody') throw apiError(401, 'Sign in first.');
    return { user };
  }
  const shape = {
    page: ({ data, total }, { user }) => ({ articles: data, articlesCount: total, user }),
    record: (article, { user }) => Promise.resolve({ article, user }),
    body: ({ article }) => Promise.resolve(article),
    problem: ({ issues, status }, known) => ({
      errors: issues.map(({ param }) => param),
      status,
      user: known?.user,
    }),
    ...more,
  };
  const api = defineApi({ context }).resource('articles', Article, {
    operations: ['list', 'get', 'create', 'update', 'delete'],
    writable: ['title'],
    access: () => ({ scope: { shelf }, set: { shelf } }),
    shape,
  });
  return { api, send: sender('http://localhost/articles', api.fetch) };
}

test('pages, records and bodies take their shapes, and other formats do not', async () => {
  const { send } = blog();
  const created = await send('POST', '', { article: { title: 'a' } });
  const url = `/${created.body.article._id}`;
  const operations = [{ op: 'replace', path: '/title', value: 'c' }];
  const asPatch = { 'content-type': 'application/json-patch+json' };
  expect({
    created: created.body,
    merged: (await send('PATCH', url, { article: { title: 'b' } })).body,
    patched: (await send('PATCH', url, operations, asPatch)).body,
    page: (await send('GET', '', undefined, { 'x-user': 'bob' })).body,
    csv: (await send('GET', '?format=csv&fields=title')).body,
    deleted: (await send('DELETE', url)).body,
  }).toMatchObject({
    created: { article: { title: 'a' }, user: 'ann' },
    merged: { article: { title: 'b' } },
    patched: { article: { title: 'c' } },
    page: { articles: [{ title: 'c' }], articlesCount: 1, user: 'bob' },
    csv: expect.stringContaining('title'),
    deleted: { article: { title: 'c' } },
  });
});

test('every problem takes its shape', async () => {
  const { send } = blog();
  expect({
    invalid: (await send('POST', '', { article: {} })).body,
    unwrapped: (await send('POST', '', { title: 'a' })).body,
    nothing: (await send('POST', '', 'null')).body,
    method: (await send('PUT', '', {})).body,
    anonymous: (await send('GET', '', undefined, { 'x-user': 'nobody' })).body,
  }).toEqual({
    invalid: { errors: ['title'], status: 422, user: 'ann' },
    unwrapped: { errors: ['body'], status: 422, user: 'ann' },
    nothing: { errors: ['body'], status: 422, user: 'ann' },
    method: { errors: [], status: 405 },
    anonymous: { errors: [''], status: 401 },
  });
});

test('a tag follows the shaped body, and still guards a write', async () => {
  const { send } = blog();
  const url = `/${(await send('POST', '', { article: { title: 'a' } })).body.article._id}`;
  for (const target of ['', url]) {
    const tagged = { 'if-none-match': (await send('GET', target)).headers.get('etag') };
    expect({
      same: (await send('GET', target, undefined, tagged)).status,
      other: (await send('GET', target, undefined, { ...tagged, 'x-user': 'bob' })).status,
    }).toEqual({ same: 304, other: 200 });
  }
  const guard = { 'if-match': (await send('GET', url)).headers.get('etag') };
  expect({
    fresh: (await send('PATCH', url, { article: { title: 'b' } }, guard)).status,
    stale: (await send('PATCH', url, { article: { title: 'c' } }, guard)).status,
  }).toEqual({ fresh: 200, stale: 412 });
});

test('a shape that returns nothing is named', async () => {
  await expect(blog({ page: () => undefined }).send('GET')).rejects.toThrow('"shape.page"');
});

test('a page that a client holds is sent again once its shape is taken away', async () => {
  const sendTo = (shape) => {
    const api = defineApi().resource('articles', Article, { access: true, shape });
    return sender('http://localhost/articles', api.fetch);
  };
  const held = await sendTo({ page: ({ data }) => data })('GET');
  const tagged = { 'if-none-match': held.headers.get('etag') };
  expect(await sendTo(undefined)('GET', '', undefined, tagged)).toMatchObject({
    status: 200,
    body: { data: held.body },
  });
});
