import { fetchResourceHandler, openApi } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { OUR_PROJECT, OWN_TICKET, THEIR_PROJECT, ticketAccess, useDesk } from '../../support/desk';
import { FORM, linksOf, longQuery } from '../../support/http';

const { desk, Ticket } = useDesk(useDatabase());

const titlesOf = ({ body }) => body.data.map(({ title }) => title);
const stored = () => Ticket.collection.find().toArray();
const override = (method) => ({ 'x-http-method-override': method });

describe.each(['QUERY', 'POST'])('a long query by %s', (method) => {
  const asker = (more?) => {
    const { boss } = desk(more);
    return (url, body, headers?) =>
      boss(method, url, body, { ...longQuery(body, method).headers, ...headers });
  };

  test('is a list for access, also below a parent', async () => {
    const asked = new Set();
    const access = (call) => (asked.add(call.operation), ticketAccess(call));
    const ask = asker({ tickets: { access } });
    expect({
      all: titlesOf(await ask('/tickets?sort_by=title', '')),
      below: titlesOf(await ask(`/projects/${OUR_PROJECT}/tickets`, 'open=true')),
      belowTheirs: (await ask(`/projects/${THEIR_PROJECT}/tickets`, '')).status,
      asked: [...asked],
    }).toEqual({ all: ['own', 'stray'], below: ['own'], belowTheirs: 404, asked: ['list', 'get'] });
  });

  test('keeps its body while it waits for the access of a reference', async () => {
    const access = () => new Promise((resolve) => setImmediate(resolve, { scope: { org: 'a' } }));
    const ask = asker({ projects: { access } });
    expect(titlesOf(await ask('/tickets', 'project.name=Ours'))).toEqual(['own']);
  });

  test('gets past neither operations nor access, and reaches no write', async () => {
    const before = await stored();
    const run = jest.fn();
    const actions = { close: { on: 'record', run }, sweep: { on: 'collection', run } };
    const statusOf = async (tickets, url = '') =>
      (await asker({ tickets: { forms: true, ...tickets } })(`/tickets${url}`, 'title=x')).status;
    expect({
      notOffered: await statusOf({ operations: ['create'] }),
      denied: await statusOf({ access: ({ operation }) => operation !== 'list' }),
      record: await statusOf({}, `/${OWN_TICKET}`),
      action: await statusOf({ actions }, `/${OWN_TICKET}/close`),
      ofCollection: await statusOf({ actions }, '/sweep'),
      bulk: await statusOf({ syntax: 'crud' }, '/bulk'),
    }).toEqual({
      notOffered: 405,
      denied: 403,
      record: 405,
      action: 405,
      ofCollection: 405,
      bulk: 405,
    });
    expect(run).not.toHaveBeenCalled();
    expect(await stored()).toEqual(before);
  });

  test('is a list for an options function', async () => {
    const calls = [];
    const handler = fetchResourceHandler(Ticket, (_, call) => (calls.push(call), { path: '/t' }));
    const response = await handler(new Request('http://localhost/t', longQuery('org=b', method)));
    expect({ total: (await response.json()).total, calls }).toEqual({
      total: 1,
      calls: [{ operation: 'list', id: undefined }],
    });
  });

  test('has the headers of the GET, and links that keep the filter or none', async () => {
    const ask = asker();
    const query = 'open=true&per_page=1&sort_by=title';
    const [long, got] = [
      await ask('/tickets', query),
      await desk().boss('GET', `/tickets?${query}`),
    ];
    expect([...long.headers]).toEqual([...got.headers]);
    const longer = await ask('/tickets', `${query}&title[ne]=${'x'.repeat(9000)}`);
    const tagged = { 'if-none-match': long.headers.get('etag') };
    expect({
      next: linksOf(long).next,
      links: linksOf(longer),
      byCursor: titlesOf(await ask('/tickets', `${query}&cursor=${longer.body.next}`)),
      same: (await ask('/tickets', query, tagged)).status,
      other: (await ask('/tickets', 'title=stray', tagged)).status,
    }).toEqual({
      next: expect.stringContaining(`?${query}&`),
      links: {},
      byCursor: ['stray'],
      same: 304,
      other: 200,
    });
  });

  test('exports', async () => {
    const ask = asker({ tickets: { maxExport: 10 } });
    const { body } = await ask('/tickets?format=csv', 'title=own&fields=title');
    expect(body.trim().split('\r\n').slice(1)).toEqual([expect.stringContaining('own')]);
  });

  test('holds the conditions of both the URL and the body', async () => {
    const answer = await asker()('/tickets?title={gt}p', 'title={lt}z&open=true');
    expect(titlesOf(answer)).toEqual(['stray']);
  });

  test.each([
    ['?title=own', 'title=stray', {}, 400, 'invalid_syntax', 'title'],
    ['?title=own', 'title[in][]=stray', {}, 400, 'invalid_syntax', 'title'],
    ['?or[0][title]=own', 'or[1][open]=true', {}, 400, 'invalid_syntax', 'or'],
    ['', '{"title":"own"}', {}, 400, 'invalid_syntax', 'body'],
    ['', 'title=%E9', {}, 400, 'invalid_value', 'title'],
    ['', `title=${'x'.repeat(100)}`, {}, 413, 'limit_exceeded', 'body'],
    ['', 'a=1', { 'content-type': 'text/plain' }, 415, 'unsupported_media_type', 'Content-Type'],
    [
      '',
      'a=1',
      { 'content-type': `${FORM['content-type']}; charset=latin1` },
      415,
      'unsupported_media_type',
      'Content-Type',
    ],
  ])('refuses %j with %j and %j', async (search, body, headers, status, code, param) => {
    const ask = asker({ tickets: { limits: { bodyBytes: 100 } } });
    expect((await ask(`/tickets${search}`, body, headers)).body).toMatchObject({
      status,
      issues: [{ code, param }],
    });
  });
});

test('an override never makes a write, and a write that was meant otherwise is refused', async () => {
  const { boss } = desk();
  const before = await stored();
  const one = `/tickets/${OWN_TICKET}`;
  const refused = async (method, url, meant) =>
    (await boss(method, url, { title: 'x' }, override(meant))).body.issues?.[0].param;
  const header = 'X-HTTP-Method-Override';
  expect({
    get: (await boss('GET', one, undefined, override('DELETE'))).body.title,
    query: titlesOf(
      await boss('QUERY', '/tickets', 'title=own', { ...FORM, ...override('DELETE') }),
    ),
    postAsGet: await refused('POST', '/tickets', 'GET'),
    postAsTwo: await refused('POST', '/tickets', 'QUERY, QUERY'),
    patchAsQuery: await refused('PATCH', one, 'QUERY'),
    deleteAsQuery: await refused('DELETE', '/tickets?title=own', 'QUERY'),
  }).toEqual({
    get: 'own',
    query: ['own'],
    postAsGet: header,
    postAsTwo: header,
    patchAsQuery: header,
    deleteAsQuery: header,
  });
  expect(await stored()).toEqual(before);
  expect((await boss('POST', '/tickets', { title: 'x' }, override('post'))).status).toBe(201);
});

test('OPTIONS and OpenAPI announce it for a list', async () => {
  const takes = async (url) => (await desk().boss('OPTIONS', url)).headers.get('accept-query');
  expect({
    list: await takes('/tickets'),
    record: await takes(`/tickets/${OWN_TICKET}`),
    described: JSON.stringify(openApi({ '/t': Ticket }, { title: 'T', version: '1' })),
  }).toEqual({
    list: FORM['content-type'],
    record: null,
    described: expect.stringContaining('X-HTTP-Method-Override: QUERY'),
  });
});

test.each([
  '{"open":true}',
  '[{"open":true}]',
  ' [\n"open"]',
  '%5B%7B%7D%5D',
  '[]',
  '[1]',
  '[null]',
])('JSON that is labelled as a form is refused: %j', async (json) => {
  const { status, body } = await desk().boss('QUERY', '/tickets', json, FORM);
  expect({ status, issues: body.issues }).toMatchObject({
    status: 400,
    issues: [
      { code: 'invalid_syntax', param: 'body', message: expect.stringContaining('got JSON') },
    ],
  });
});
