import { createClient } from 'mongoose-api-query/client';
import { useDatabase } from '../../support/database';
import { OUR_PROJECT, OWN_TICKET, ticketAccess, useDesk, USERS } from '../../support/desk';

const db = useDatabase();
const { desk, Project, Ticket } = useDesk(db);

const live = { throttleMs: 5, pollMs: 20, recheckMs: 50 };
const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((api) => api.close())));

function watchable(tickets = {}) {
  const { api } = desk({ tickets: { operations: ['list', 'get', 'watch'], live, ...tickets } });
  opened.push(api);
  const fetch = jest.fn((url, init) => api.fetch(new Request(url, init)));
  const client = createClient('http://localhost', { fetch, headers: { 'x-user': 'clerk' } });
  const events = (path) =>
    fetch(`http://localhost${path}`, {
      headers: { 'x-user': 'clerk', accept: 'text/event-stream' },
    });
  return { api, client, fetch, events, local: api.as({ user: USERS.clerk }) };
}

const next = async (pages) => (await pages.next()).value;

describe.each(['client', 'local'])('through the %s methods', (way) => {
  test('each page equals a list, and an unchanged record is the same object', async () => {
    const { tickets } = watchable()[way];
    const query = { sort: ['title'], populate: ['project'] };
    const pages = tickets.watch(query);
    const first = await next(pages);
    expect(first).toEqual(await tickets.list(query));
    const [own, stray] = first.data.splice(0);
    await Project.updateOne({ _id: OUR_PROJECT }, { name: 'a\n\nevent: problem\r\ndata: é' });
    const second = await next(pages);
    expect(second).toEqual(await tickets.list(query));
    expect(second.data[0]).not.toBe(own);
    expect(second.data[1]).toBe(stray);
    await pages.return();
  });

  test('a caller who loses the list access is cut off', async () => {
    let mayList = true;
    const access = (call) => (mayList || call.operation !== 'list') && ticketAccess(call);
    const pages = watchable({ access })[way].tickets.watch();
    await pages.next();
    mayList = false;
    await expect(pages.next()).rejects.toMatchObject({ status: 403, code: 'not_allowed' });
  });

  test('it ends quietly at its signal, and frees its place', async () => {
    const { tickets } = watchable({ limits: { watchers: 1 } })[way];
    const stop = new AbortController();
    const pages = tickets.watch({}, { signal: stop.signal });
    await pages.next();
    const waiting = pages.next();
    stop.abort();
    expect(await waiting).toEqual({ done: true, value: undefined });
    expect(await next(tickets.watch())).toMatchObject({ total: 2 });
  });

  test('where it is not offered, the error says so', async () => {
    const { tickets } = watchable({ operations: ['list'] })[way];
    await expect(tickets.watch().next()).rejects.toThrow('"operations" must name "watch"');
  });
});

test('later runs use the rules of the last check', async () => {
  let scope = {};
  const access = ({ operation }) => ({ scope: operation === 'watch' ? scope : { org: 'a' } });
  const pages = watchable({ access }).client.tickets.watch();
  expect(await next(pages)).toMatchObject({ total: 2 });
  scope = { title: { $in: ['own', 'theirs'] } };
  expect(await next(pages)).toMatchObject({ total: 1, data: [{ title: 'own' }] });
  await pages.return();
});

test('close ends a local watch, and a client comes back', async () => {
  const { api, client, local } = watchable();
  const [remote, own] = [client.tickets.watch(), local.tickets.watch()];
  await Promise.all([remote.next(), own.next()]);
  await api.close();
  await Ticket.deleteOne({ _id: OWN_TICKET });
  expect(await own.next()).toMatchObject({ done: true });
  expect(await next(remote)).toMatchObject({ total: 1 });
  await remote.return();
});

test('a stream below a parent ends when the parent is out of sight', async () => {
  const response = await watchable().events(`/projects/${OUR_PROJECT}/tickets`);
  await Project.updateOne({ _id: OUR_PROJECT }, { org: 'b' });
  expect(await response.text()).toMatch(/event: problem\ndata: .*"status":404.*\n\n$/);
});

test('shape gives the page its form', async () => {
  const shape = { page: ({ total }, { user }) => ({ total, for: user.id }) };
  const response = await watchable({ shape }).events('/tickets');
  const { value } = await response.body.getReader().read();
  expect(Buffer.from(value).toString()).toBe('event: page\ndata: {"total":2,"for":"clerk"}\n\n');
});

test('the client reads events byte by byte, after a 502 and a lost connection', async () => {
  const rest = '"page":1,"perPage":9,"hasMore":false';
  const text =
    `:\r\n\r\nevent: page\r\ndata: {"data":[{"_id":1,"a":"é"}],${rest}}\r\n\r\n` +
    `event: change\ndata: {"ids":[2,1],"records":[{"_id":2}],${rest}}\n\n`;
  const body = ReadableStream.from([...Buffer.from(text)].map((byte) => Uint8Array.of(byte)));
  const fetch = jest
    .fn()
    .mockResolvedValueOnce(new Response('', { status: 502 }))
    .mockRejectedValueOnce(new TypeError('fetch failed'))
    .mockResolvedValue(new Response(body, { headers: { 'Content-Type': 'text/event-stream' } }));
  const headers = jest.fn(() => ({}));
  const pages = createClient('/api', { fetch, headers }).tickets.watch();
  await pages.next();
  expect((await next(pages)).data).toEqual([{ _id: 2 }, { _id: 1, a: 'é' }]);
  expect(headers).toHaveBeenCalledTimes(3);
  await pages.return();
});

test('OpenAPI gives the list a second media type', async () => {
  const { paths, components } = await watchable().api.openApi({ user: USERS.clerk });
  // The route below the parent shares it.
  const name = paths['/tickets'].get.responses[200].$ref.split('/').pop();
  expect(Object.keys(components.responses[name].content)).toEqual([
    'application/json',
    'text/event-stream',
  ]);
});

test('an action named watch takes the place of the operation', async () => {
  const actions = { watch: { run: ({ doc }) => ({ watched: doc.title }) } };
  const { client, local, events } = watchable({ operations: ['list', 'get'], actions });
  expect({
    client: await client.tickets.watch(String(OWN_TICKET)),
    local: await local.tickets.watch(String(OWN_TICKET)),
    list: await (await events('/tickets')).json(),
  }).toMatchObject({ client: { watched: 'own' }, local: { watched: 'own' }, list: { total: 2 } });
});

test('where only watch is offered, a request for JSON gets a 406', async () => {
  const { fetch } = watchable({ operations: ['watch'] });
  const response = await fetch('http://localhost/tickets', { headers: { 'x-user': 'clerk' } });
  expect(await response.json()).toMatchObject({
    status: 406,
    detail: 'Expected "Accept: text/event-stream".',
  });
});

test('a watch past the limit is refused, and is no error of the app', async () => {
  const onError = jest.fn();
  const { events } = watchable({ limits: { watchers: 1 }, onError });
  await events('/tickets');
  const refused = await events('/tickets');
  expect(await refused.json()).toMatchObject({ status: 503, code: 'limit_exceeded' });
  expect(onError).not.toHaveBeenCalled();
});
