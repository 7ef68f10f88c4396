import { fetchResourceHandler, openApi } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { EVERY_OPERATION, resource, sender } from '../../support/http';

const db = useDatabase();
const Item = db.define({ name: String, note: String, shop: String });
beforeEach(() => Item.deleteMany());

const CSV = { 'content-type': 'text/csv' };
const FILE = 'name\nAl\n';
const OPTIONS = { operations: [...EVERY_OPERATION, 'import'], writable: ['name', 'note'] };
const items = (options?) => resource(Item, { ...OPTIONS, ...options });
const stored = () => Item.find({}, '-_id -__v').sort('name').lean();

describe('the route', () => {
  test('is a 405 unless it is offered, and leaves the id "import" to its record', async () => {
    await Item.create({ name: 'import' });
    const without = await items({ operations: EVERY_OPERATION })('POST', '/import', FILE, CSV);
    const send = items({ idPath: 'name' });
    expect({
      without: [without.status, without.headers.get('allow')],
      got: (await send('GET', '/import')).body.name,
      patched: (await send('PATCH', '/import', { note: 'x' })).body.note,
      other: (await send('POST', '/Import', FILE, CSV)).status,
    }).toEqual({
      without: [405, 'GET, HEAD, PUT, PATCH, DELETE, OPTIONS'],
      got: 'import',
      patched: 'x',
      other: 405,
    });
  });

  test("stands beside a dialect's bulk URL, and below a path named import", async () => {
    const send = items({ syntax: 'crud', path: '/import' });
    await send('POST', '/import', { name: 'Cy' });
    await send('POST', '/import/bulk', { bulk: [{ name: 'Bo' }] });
    await send('POST', '/import/import', FILE, CSV);
    expect(await stored()).toEqual([{ name: 'Al' }, { name: 'Bo' }, { name: 'Cy' }]);
  });

  test.each([
    ['dryrun=true', 'unknown_field', /dry_run/],
    ['name=Al', 'unknown_field', /takes only match/],
    ['dry_run=perhaps', 'invalid_value', /true or false/],
    ['dry_run=true&dry_run=false', 'invalid_value', /one value/],
    ['on_error=ignore', 'invalid_value', /stop or skip/],
    ['date_order=ymd', 'invalid_value', /dmy or mdy/],
    ['decimal=x', 'invalid_value', /point or comma/],
    ['match=', 'invalid_value', /a path/],
  ])('refuses %s', async (query, code, detail) => {
    const { body } = await items()('POST', `/import?${query}`, FILE, CSV);
    expect({ ...body, stored: await stored() }).toMatchObject({
      status: 400,
      code,
      detail: expect.stringMatching(detail),
      stored: [],
    });
  });

  test("passes over the app's ignored parameters, but never its own", async () => {
    const send = items({ ignore: ['token', 'dry_run'] });
    const { body } = await send('POST', '/import?token=1&dry_run', FILE, CSV);
    expect({ created: body.created, stored: await stored() }).toEqual({ created: 1, stored: [] });
  });

  test('takes each parameter that OpenAPI describes', async () => {
    const { parameters } = openApi({ '/items': [Item, OPTIONS] }).paths['/items/import'].post;
    const queries = parameters.flatMap(({ name, schema }) =>
      (schema.enum ?? [schema.type === 'boolean' || 'name']).map((value) => `${name}=${value}`),
    );
    const statuses = [];
    for (const query of queries)
      statuses.push((await items()('POST', `/import?${query}`, `name\n${query}\n`, CSV)).status);
    expect(statuses).toEqual(Array(8).fill(200));
  });
});

describe('media types', () => {
  const load = (type, headers?, options?) =>
    items(options)('POST', '/import', FILE, { 'content-type': type, ...headers });

  test.each([
    'Text/CSV; charset="UTF-8"; header=present',
    'application/vnd.ms-excel',
    'application/csv',
    'text/x-csv',
    'text/comma-separated-values',
    'text/tab-separated-values',
    'application/octet-stream',
    'text/plain',
    '',
  ])('takes "%s"', async (type) => {
    await load(type);
    expect(await stored()).toEqual([{ name: 'Al' }]);
  });

  test.each([
    ['application/json', /expected text\/csv/],
    ['application/x-www-form-urlencoded', /expected text\/csv/],
    ['multipart/form-data; boundary=x', /the file itself as the body/],
    ['application/vnd.openxmlformats-officedocument.spreadsheetml.sheet', /save .* as CSV/],
  ])('refuses %s', async (type, detail) => {
    expect((await load(type)).body).toMatchObject({
      status: 415,
      code: 'unsupported_media_type',
      detail: expect.stringMatching(detail),
    });
  });

  test('reads a file in its stated charset', async () => {
    const type = { 'content-type': 'text/csv; charset=iso-8859-2' };
    await items()('POST', '/import', Buffer.from('name\n\xa3ukasz\n', 'latin1'), type);
    expect(await stored()).toEqual([{ name: 'Łukasz' }]);
  });

  test.each([
    ['text/plain', { 'sec-fetch-site': 'cross-site' }, {}, 415],
    ['', { 'sec-fetch-site': 'same-site' }, {}, 415],
    ['text/plain', { origin: 'http://other.test' }, {}, 415],
    ['text/plain', { origin: 'null' }, {}, 415],
    ['text/plain', { origin: 'http://localhost' }, {}, 200],
    ['text/plain', { 'sec-fetch-site': 'same-origin' }, {}, 200],
    ['text/plain', { 'sec-fetch-site': 'cross-site' }, { forms: true }, 200],
    ['text/csv', { 'sec-fetch-site': 'cross-site' }, {}, 200],
  ])('"%s" with %j under %j is a %i', async (type, headers, options, status) => {
    expect((await load(type, headers, options)).status).toBe(status);
  });
});

describe('an options function', () => {
  function loaderWith(byOperation) {
    const asked = [];
    const handler = fetchResourceHandler(Item, (_, { operation }) => {
      asked.push(operation);
      return { ...OPTIONS, path: '/items', ...byOperation[operation] };
    });
    const send = sender('http://localhost/items', handler);
    return { asked, send, load: (file) => send('POST', '/import?match=name', file, CSV) };
  }

  test('is asked for the import and for its rows, and both answers hold', async () => {
    await Item.create([
      { name: 'Al', shop: 'a' },
      { name: 'Bo', shop: 'b' },
    ]);
    const { asked, send, load } = loaderWith({
      import: { scope: { shop: 'a' }, set: { shop: 'a' } },
      create: { set: { note: 'new' } },
    });
    // The first request may ask for more, to learn the `path`.
    await send('GET');
    asked.length = 0;
    await load('name,note\nAl,x\nBo,\n');
    expect({ asked: asked.sort(), stored: await stored() }).toEqual({
      asked: ['create', 'import', 'update'],
      stored: expect.arrayContaining([
        { name: 'Al', shop: 'a', note: 'x' },
        { name: 'Bo', shop: 'b' },
        { name: 'Bo', shop: 'a', note: 'new' },
      ]),
    });
  });

  test.each([
    [{ import: { writable: ['name'] } }, 422],
    [{ create: { writable: ['name'] } }, 422],
    [{ import: { check: { note: 'other' } } }, 422],
    [{ create: { scope: { note: 'other' } } }, 422],
    [{ create: { operations: ['list'] } }, 403],
  ])('under %j, a new row is a %i', async (byOperation, status) => {
    const answer = await loaderWith(byOperation).load('name,note\nAl,x\n');
    expect({ status: answer.status, stored: await stored() }).toEqual({ status, stored: [] });
  });
});

describe('apiImport', () => {
  const writable = ['name', 'note'];

  test('creates and updates, and tells its progress', async () => {
    const onProgress = jest.fn();
    await Item.apiImport(new Blob([FILE]), undefined, { writable });
    const file = Buffer.from('Who,note\nAl,x\nBo,y\n');
    const options = { writable, columns: { Who: 'name' }, onProgress, lean: true };
    expect({
      result: await Item.apiImport(file, { match: 'name' }, options),
      stored: await stored(),
      progress: onProgress.mock.lastCall,
    }).toEqual({
      result: { created: 1, updated: 1, unchanged: 0, skipped: 0 },
      stored: [
        { name: 'Al', note: 'x' },
        { name: 'Bo', note: 'y' },
      ],
      progress: [expect.objectContaining({ total: 2 })],
    });
  });

  test('does not update where its own operations leave that out', async () => {
    await Item.create({ name: 'Al' });
    const options = { writable, operations: ['import'] };
    await expect(Item.apiImport('name,note\nAl,x\n', 'match=name', options)).rejects.toMatchObject({
      status: 403,
      code: 'not_allowed',
    });
  });

  test.each([
    [[{ name: 'Al' }], { writable }, /must be a Buffer/],
    [FILE, {}, /"writable"/],
    [FILE, { writable, onProgress: true }, /"onProgress" must be a function/],
  ])('refuses %j under %j', async (file, options, message) => {
    await expect(Item.apiImport(file, '', options)).rejects.toThrow(message);
  });
});
