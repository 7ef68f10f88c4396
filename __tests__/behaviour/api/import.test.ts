import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { defineApi } from 'mongoose-api-query/api';
import { createClient } from 'mongoose-api-query/client';
import { useDatabase } from '../../support/database';
import {
  BOSS_TICKET,
  OUR_PROJECT,
  OWN_TICKET,
  THEIR_PROJECT,
  ticketAccess,
  useDesk,
  USERS,
} from '../../support/desk';
import { EVERY_OPERATION } from '../../support/http';

const db = useDatabase();
const { desk, Ticket } = useDesk(db);

const CSV = { 'content-type': 'text/csv' };
const NEW = 'title\nnew\n';
const CHANGE = `id,title\n${OWN_TICKET},changed\n`;
const NONE = { created: 0, updated: 0, unchanged: 0, skipped: 0 };

function importing(tickets?) {
  const { api, clerk } = desk({
    tickets: { operations: [...EVERY_OPERATION, 'import'], ...tickets },
  });
  const load = (file, query = '') => clerk('POST', `/tickets/import?${query}`, file, CSV);
  return { api, clerk, load };
}

const accessWith = (more) => ({
  access(call) {
    const own = more[call.operation];
    return own === false ? false : { ...ticketAccess(call), ...own };
  },
});
const titles = async () => (await Ticket.find().sort('title')).map(({ title }) => title);
const UNTOUCHED = ['own', 'stray', 'theirs'];

const clientOf = (api) =>
  createClient('http://localhost', {
    headers: { 'x-user': 'clerk' },
    fetch: (url, init) => api.fetch(new Request(url, init)),
  });

describe('access', () => {
  test('each row gets the grant and the hooks of its own operation', async () => {
    const seen = [];
    const { load } = importing({
      afterCommit: ({ operation, doc }) => seen.push(`${operation} ${doc.title}`),
    });
    const { body } = await load(`${CHANGE},new\n`);
    expect({
      body,
      seen: seen.sort(),
      created: await Ticket.findOne({ title: 'new' }).lean(),
    }).toMatchObject({
      body: { ...NONE, created: 1, updated: 1 },
      seen: ['create new', 'update changed'],
      created: { org: 'a', owner: 'clerk' },
    });
  });

  test.each([
    ['import', { create: 403, update: 403 }, UNTOUCHED],
    ['create', { create: 403, update: 200 }, ['changed', 'stray', 'theirs']],
    ['update', { create: 200, update: 403 }, ['new', ...UNTOUCHED]],
  ])('a denied %s stops only the files that need it', async (denied, statuses, stored) => {
    const { load } = importing(accessWith({ [denied]: false }));
    expect({
      create: (await load(NEW)).status,
      update: (await load(CHANGE)).status,
      stored: await titles(),
    }).toEqual({ ...statuses, stored });
  });

  test('a caller who cannot get records may create, but not test guesses at them', async () => {
    const { load } = importing(accessWith({ get: false }));
    const guess = async (title) =>
      (await load(`id,title\n${OWN_TICKET},${title}\n`, 'dry_run=true')).body;
    const [right, wrong] = [await guess('own'), await guess('other')];
    expect({ right, status: right.status, created: (await load(NEW)).body.created }).toEqual({
      right: wrong,
      status: 403,
      created: 1,
    });
  });

  test('a hidden path that only the row may write is a header', async () => {
    const { load } = importing({
      hidden: ['note'],
      writable: ['title'],
      ...accessWith({ create: { writable: ['title', 'note'] }, import: { writable: undefined } }),
    });
    const { body } = await load('title,note\nnew,x\n');
    const stored = await Ticket.collection.findOne({ title: 'new' });
    expect({ body, note: stored?.note }).toEqual({ body: { ...NONE, created: 1 }, note: 'x' });
  });

  test('an export with a reference that only the app populates changes nothing', async () => {
    const { clerk, load } = importing({ populate: [], defaultPopulate: ['project'] });
    const { body: file } = await clerk('GET', '/tickets?format=csv');
    expect({ file, body: (await load(file)).body }).toEqual({
      file: expect.stringContaining('project.name'),
      body: { ...NONE, unchanged: await Ticket.countDocuments({ org: 'a' }) },
    });
  });

  test('an import alone creates, and does not update', async () => {
    const { load } = importing({ operations: ['import'] });
    const refused = await load(CHANGE);
    await load(NEW);
    expect({ ...refused.body, stored: await titles() }).toMatchObject({
      status: 403,
      code: 'not_allowed',
      detail: expect.stringContaining('"update" is not offered'),
      stored: ['new', ...UNTOUCHED],
    });
  });

  test.each([
    ['a path that only create allows', { import: { writable: ['title'] } }, 'title,note\nnew,x\n'],
    ['a path that only import allows', { create: { writable: ['title'] } }, 'title,note\nnew,x\n'],
    ["a row outside the import's scope", { import: { scope: { open: false } } }, NEW],
    ['a record that only others may update', {}, `id,title\n${BOSS_TICKET},changed\n`],
  ])('%s is a fault of its row', async (_, grants, file) => {
    const { status, body } = await importing(accessWith(grants)).load(file);
    expect({ status, row: body.issues[0].row, stored: await titles() }).toEqual({
      status: 422,
      row: 2,
      stored: UNTOUCHED,
    });
  });

  test('below a parent, new rows get it', async () => {
    const { clerk } = importing();
    const below = (id) => clerk('POST', `/projects/${id}/tickets/import`, NEW, CSV);
    expect({
      theirs: (await below(THEIR_PROJECT)).status,
      ours: (await below(OUR_PROJECT)).status,
      projects: (await Ticket.find({ title: 'new' })).map(({ project }) => String(project)),
    }).toEqual({ theirs: 404, ours: 200, projects: [OUR_PROJECT] });
  });
});

describe.each([
  ['createClient', clientOf],
  ['api.as', (api) => api.as({ user: USERS.clerk })],
])('%s', (_, connect) => {
  test('takes a Blob, bytes and text', async () => {
    const { tickets } = connect(importing().api);
    const bytes = (title) => new TextEncoder().encode(`title\n${title}\n`);
    await tickets.import(new File([bytes('a')], 'a.csv', { type: 'application/vnd.ms-excel' }));
    await tickets.import(Buffer.from('--title\nb\xe9\n', 'latin1').subarray(2));
    await tickets.import(bytes('c').buffer);
    expect({ result: await tickets.import('title\ndé'), stored: await titles() }).toEqual({
      result: { ...NONE, created: 1 },
      stored: ['a', 'bé', 'c', 'dé', ...UNTOUCHED],
    });
  });

  test.each([
    { dryRun: true, onError: 'skip', match: 'title', decimal: ',', dateOrder: undefined },
    { dry_run: true, on_error: 'skip', match: 'title' },
  ])('takes %j', async (params) => {
    const { tickets } = connect(importing().api);
    const result = await tickets.import('title,open\nown,no\nnew,perhaps\n', params);
    expect({ result, closed: await Ticket.countDocuments({ open: false }) }).toMatchObject({
      result: { updated: 1, skipped: 1, issues: [{ row: 3, param: 'open' }] },
      closed: 0,
    });
  });

  test('rejects with the rows at fault, and the number of those that are not listed', async () => {
    const { tickets } = connect(importing().api);
    const error = await tickets.import(`title,open\n${'x,perhaps\n'.repeat(1500)}`).catch((e) => e);
    expect({
      status: error.status,
      row: error.issues[0].row,
      faults: error.issues.length + error.moreIssues,
    }).toEqual({ status: 422, row: 2, faults: 1500 });
  });

  test("gives way to the app's action named import", async () => {
    const run = ({ doc }) => ({ of: doc?.title ?? 'all' });
    const ticketsWith = (action) => connect(importing({ actions: { import: action } }).api).tickets;
    expect({
      onRecord: await ticketsWith({ run }).import(OWN_TICKET),
      onCollection: await ticketsWith({ run, on: 'collection' }).import({}),
    }).toEqual({ onRecord: { of: 'own' }, onCollection: { of: 'all' } });
  });
});

test('only a problem is shaped, and the trace names the import', async () => {
  const traces = [];
  const note = (trace) => traces.push({ ...trace });
  const shape = {
    body: ({ ticket }) => ticket,
    record: (ticket) => ({ ticket }),
    problem: ({ issues }) => ({ rows: issues.map(({ row }) => row) }),
  };
  const { load } = importing({ shape });
  subscribe('tracing:mongoose-api-query:asyncEnd', note);
  const bodies = [(await load(NEW)).body, (await load('title,open\nx,perhaps\n')).body];
  unsubscribe('tracing:mongoose-api-query:asyncEnd', note);
  expect({ bodies, traces }).toMatchObject({
    bodies: [{ ...NONE, created: 1 }, { rows: [2] }],
    traces: [200, 422].map((status) => ({ resource: 'tickets', operation: 'import', status })),
  });
});

test('OpenAPI describes the route for a caller who may use it', async () => {
  const pathsFor = async (tickets?) =>
    (await importing(tickets).api.openApi({ user: USERS.clerk })).paths;
  const paths = await pathsFor();
  const { post } = paths['/tickets/import'];
  expect({
    id: post.operationId,
    types: Object.keys(post.requestBody.content),
    statuses: Object.keys(post.responses).join(),
    isBelowParent: '/projects/{id}/tickets/import' in paths,
    isDenied: !('/tickets/import' in (await pathsFor(accessWith({ import: false })))),
  }).toEqual({
    id: 'importTickets',
    types: ['text/csv'],
    statuses: '200,400,401,403,422,default',
    isBelowParent: true,
    isDenied: true,
  });
});

test('a column that names no path is found by ready()', async () => {
  const api = defineApi().resource('tickets', Ticket, { access: true, columns: { A: 'titel' } });
  await expect(api.ready()).rejects.toThrow(/"columns" names "titel".*title/);
});
