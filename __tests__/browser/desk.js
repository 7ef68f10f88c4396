// `npm run test:desk`: the help desk example in Chromium.
// With SCREENSHOTS=<folder>, saves a picture of each main view.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { after, afterEach, before, test } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const mongoose = require('mongoose');
const { chromium } = require('playwright-core');
const { startDesk } = require('../../examples/desk/serve');
const { listen } = require('../../examples/run');
const { findChromium } = require('../../scripts/chromium');
const { whileFindsFail } = require('./outage');

const PATIENCE_MS = 60_000;
const PHONE = { width: 375, height: 700 };

const faults = [];
/** Chromium logs each failed request. A test that causes some names them here. */
let expectedFailure;
let desk, server, browser, context, Ticket, Project, Person;

async function open(query = '', viewport = { width: 1280, height: 610 }) {
  context ??= await browser.newContext({ viewport, locale: 'en-GB', timezoneId: 'UTC' });
  const tab = await context.newPage();
  tab.setDefaultTimeout(PATIENCE_MS);
  tab.on('pageerror', (error) => faults.push(error.message));
  tab.on('console', (message) => {
    if (['error', 'warning'].includes(message.type()) && !expectedFailure?.test(message.text()))
      faults.push(message.text());
  });
  tab.on('request', (request) => {
    if (![server.origin, 'data:'].some((start) => request.url().startsWith(start)))
      faults.push(request.url());
  });
  await tab.goto(`${server.origin}/?${query}`);
  return tab;
}

/** Reads until the value is the expected one, and then asserts it. */
async function eventually(read, expected) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return assert.deepEqual(await read(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(50);
    }
  }
}

const cell = (tab, row, column) => tab.locator(`.ag-row[row-index="${row}"] [col-id="${column}"]`);
const button = (within, name) => within.getByRole('button', { name });
const shows = (locator, ...texts) => eventually(() => locator.allTextContents(), texts);
const rowsOf = (where) => Ticket.find(where).sort('-opened').lean();
const hoursOf = (rows) => rows.reduce((sum, { hours }) => sum + hours, 0);

/** The first row and the footer are those of the stored tickets that match. */
async function showsTickets(tab, where) {
  const rows = await rowsOf(where);
  await shows(tab.locator('.ag-row-pinned [col-id="title"]'), `${rows.length} tickets`);
  if (!where.author)
    await shows(tab.locator('.ag-row-pinned [col-id="hours"]'), `${hoursOf(rows)}`);
  await shows(cell(tab, 0, 'title'), rows[0].title);
}

async function filter(tab, column, value) {
  await tab.locator(`.ag-header-cell[col-id="${column}"] .ag-header-cell-filter-button`).click();
  await tab.locator('.ag-filter input:visible').first().fill(value);
  await tab.locator(`.ag-header-cell-filtered[col-id="${column}"]`).waitFor();
  await tab.locator('h1').click();
}

async function chooseFile(tab, file) {
  const [chooser] = await Promise.all([
    tab.waitForEvent('filechooser'),
    button(tab, 'Choose a file').click(),
  ]);
  await chooser.setFiles(file);
}
const csv = (text) => ({ name: 'new.csv', mimeType: 'text/csv', buffer: Buffer.from(text) });

async function ask(user, route, method = 'GET') {
  const response = await fetch(`${server.origin}/api${route}`, {
    method,
    headers: { 'X-Demo-User': user },
  });
  return { status: response.status, code: (await response.json()).issues?.[0].code };
}

async function picture(tab, name) {
  if (process.env.SCREENSHOTS)
    await tab.screenshot({
      path: path.join(process.env.SCREENSHOTS, `${name}.png`),
      animations: 'disabled',
    });
}

before(async () => {
  const executablePath = findChromium();
  desk = await startDesk();
  server = await listen(desk.site, 0, 'PORT');
  ({ Ticket, Project, Person } = mongoose.models);
  browser = await chromium.launch({ executablePath, args: ['--disable-quic'] });
});

afterEach(async () => {
  await context?.close();
  context = expectedFailure = undefined;
  assert.deepEqual(faults.splice(0), []);
});

after(async () => {
  await browser?.close();
  server?.close();
  await desk?.stop();
});

test('the grid loads block after block, and sorts through a reference', async () => {
  const tab = await open();
  await showsTickets(tab, { org: 'acme' });
  await picture(tab, 'desk');
  await cell(tab, 3, 'title').hover();
  await eventually(async () => {
    await tab.mouse.wheel(0, 20_000);
    return cell(tab, 239, 'title').allTextContents();
  }, [(await rowsOf({ org: 'acme' }))[239].title]);

  await tab.reload();
  await tab.getByText('Project', { exact: true }).click();
  await shows(cell(tab, 0, 'project.name'), 'Billing');
});

test('filters and the facet narrow the rows, the counts and the sum', async () => {
  const tab = await open();
  await filter(tab, 'title', 'CHECKOUT');
  const where = { org: 'acme', title: /checkout/i };
  await showsTickets(tab, where);

  const projects = await Project.find({ org: 'acme' }).sort('name');
  const counts = [`All projects ${await Ticket.countDocuments(where)}`];
  for (const { _id, name } of projects)
    counts.push(`${name} ${await Ticket.countDocuments({ ...where, project: _id })}`);
  await shows(tab.locator('nav button'), ...counts);

  await button(tab, /^Billing/).click();
  await showsTickets(tab, { ...where, project: projects[0]._id });
  await shows(tab.locator('nav button'), ...counts);
  await shows(tab.locator('nav [aria-pressed="true"]'), counts[1]);

  await button(tab, /^All projects/).click();
  await filter(tab, 'status', 'ope');
  await filter(tab, 'hours', '0.5');
  await showsTickets(tab, { ...where, status: 'open', hours: 0.5 });
});

test('a day and an author can be filtered on', async () => {
  const tab = await open();
  const day = (await rowsOf({ org: 'acme' }))[20].opened.toISOString().slice(0, 10);
  await filter(tab, 'opened', day);
  const opened = { $gte: new Date(day), $lte: new Date(`${day}T23:59:59.999Z`) };
  await showsTickets(tab, { org: 'acme', opened });
  await filter(tab, 'author.name', 'Priya'); // of the other organisation
  await shows(tab.locator('.ag-row-pinned [col-id="title"]'), '0 tickets');
});

test('an agent closes a ticket, and a second tab follows by a change stream', async () => {
  const first = await open('role=agent');
  const [second] = await Promise.all([
    context.waitForEvent('page'),
    first.getByText('Open a second tab').click(),
  ]);
  await shows(cell(second, 0, 'status'), 'open');
  assert.equal(await second.getByLabel('Role').inputValue(), 'agent');
  await button(cell(first, 0, 'close'), 'Close').click();
  await shows(cell(second, 0, 'status'), 'closed');
  await shows(cell(second, 0, 'close'), '');
  const [{ _id, title, status }] = await rowsOf({ org: 'acme' });
  assert.equal(status, 'closed');
  await shows(first.locator('#notice'), `Closed “${title}”.`);
  assert.equal((await ask('acme/agent', `/tickets/${_id}/close`, 'POST')).status, 409);

  const admin = mongoose.connection.getClient().db('admin');
  const streams = [
    { $currentOp: { idleCursors: true } },
    { $match: { 'cursor.originatingCommand.pipeline.0.$changeStream': { $exists: true } } },
  ];
  await eventually(async () => (await admin.aggregate(streams).toArray()).length > 0, true);
});

test('the sample shows its faults by row, and then its good rows are imported', async () => {
  const [tab, second] = [await open(), await open()];
  await showsTickets(second, { org: 'acme' });
  await button(tab, 'Import CSV').click();
  const [download] = await Promise.all([
    tab.waitForEvent('download'),
    tab.getByText('the sample').click(),
  ]);
  const buffer = Buffer.concat(await (await download.createReadStream()).toArray());
  await chooseFile(tab, { ...csv(buffer), name: download.suggestedFilename() });
  await shows(
    tab.locator('#verdict'),
    'sample.csv: 3 to import, 3 to skip. Nothing is stored yet.',
  );
  await picture(tab, 'import');
  const lines = await tab.locator('#faults li').allTextContents();
  assert.deepEqual(
    lines.map((line) => /^Row \d+, column "\w+"/.exec(line)?.[0]),
    ['Row 4, column "Hours"', 'Row 5, column "Title"', 'Row 6, column "Project"'],
  );
  assert.equal(await Ticket.countDocuments({ org: 'acme' }), 240);

  await button(tab, 'Import the good rows').click();
  await shows(tab.locator('#notice'), 'Imported 3, skipped 3.');
  await shows(second.locator('.ag-row-pinned [col-id="title"]'), '243 tickets');
  const made = await Ticket.findOne({ title: 'Add "pay later", by invoice' }).populate('project');
  assert.deepEqual(
    { org: made.org, project: `${made.project.org}/${made.project.name}`, hours: made.hours },
    { org: 'acme', project: 'acme/Billing', hours: 8 },
  );
});

test('a file that cannot be imported says why', async () => {
  expectedFailure = /status of 4\d\d/;
  const tab = await open();
  await button(tab, 'Import CSV').click();
  await chooseFile(tab, csv('Title,Project\nFlat tyre,Fleet\n')); // the other organisation's
  await shows(tab.locator('#verdict'), 'new.csv: 0 to import, 1 to skip. Nothing is stored yet.');
  await chooseFile(tab, csv('Title,Project,Colour\nFlat tyre,Website,red\n'));
  await tab.locator('#verdict', { hasText: 'Colour' }).waitFor();
  assert.equal(await button(tab, 'Import the good rows').isDisabled(), true);
});

test('an organisation gets nothing of the other', async () => {
  const tab = await open();
  await showsTickets(tab, { org: 'acme' });
  await tab.getByLabel('Organisation').selectOption('globex');
  await showsTickets(tab, { org: 'globex' });
  await shows(tab.locator('nav span'), 'All projects', 'Billing', 'Fleet', 'Website');

  const theirs = await Ticket.findOne({ org: 'acme', status: 'open' });
  await Ticket.updateOne({ _id: theirs._id }, { title: 'Only for Acme', opened: new Date() });
  await Ticket.updateOne({ org: 'globex' }, { title: 'Only for Globex', opened: new Date() });
  await shows(cell(tab, 0, 'title'), 'Only for Globex');
  assert.doesNotMatch(await tab.locator('main').innerText(), /Acme|Checkout|Maya|Warehouse/);
  assert.deepEqual(await ask('globex/manager', `/tickets/${theirs._id}/close`, 'POST'), {
    status: 404,
    code: 'not_found',
  });
});

test('a customer has only their own tickets, with no hours, and cannot close one', async () => {
  expectedFailure = /status of 403/;
  const tab = await open();
  await tab.getByLabel('Role').selectOption('customer');
  const { _id: author } = await Person.findOne({ org: 'acme', role: 'customer' });
  await showsTickets(tab, { org: 'acme', author });
  assert.equal(await tab.locator('[col-id="hours"]').count(), 0);
  assert.equal((await ask('acme/customer', '/tickets?summary=sum(hours)')).status, 400);

  const closed = await Ticket.countDocuments({ status: 'closed' });
  await button(tab, 'Close').first().click();
  await shows(tab.locator('#notice'), 'Only an agent or a manager can close a ticket.');
  assert.equal(await Ticket.countDocuments({ status: 'closed' }), closed);
});

test('an agent cannot import, and an unknown user gets nothing', async () => {
  expectedFailure = /status of 40[13]/;
  const tab = await open('role=agent');
  await button(tab, 'Import CSV').click();
  await chooseFile(tab, csv('Title,Project\nNew,Website\n'));
  await shows(tab.locator('#verdict'), 'Only a manager can import tickets.');
  const stranger = await open('org=initech');
  await shows(stranger.locator('#notice'), 'Choose an organisation and a role.');
});

test('stored markup stays text', async () => {
  const markup = '<img src=x>';
  const project = await Project.create({ org: 'globex', name: markup });
  const { _id: author } = await Person.create({ org: 'globex', name: markup, role: 'customer' });
  await Ticket.create({ org: 'globex', title: markup, project, author });
  const tab = await open('org=globex');
  for (const column of ['title', 'project.name', 'author.name'])
    await shows(cell(tab, 0, column), markup);
  await button(tab, markup).waitFor();
  await button(cell(tab, 0, 'close'), 'Close').click();
  await shows(tab.locator('#notice'), `Closed “${markup}”.`);
  await button(tab, 'Import CSV').click();
  await chooseFile(tab, csv(`Title,Project,Hours\nNew,Website,${markup}\n`));
  await tab.locator('#faults li', { hasText: markup }).waitFor();
  assert.equal(await tab.locator('img').count(), 0);
});

test('an outage of the server is told in words, and the page recovers', async () => {
  expectedFailure = /net::ERR_/;
  const tab = await open('org=globex');
  await showsTickets(tab, { org: 'globex' });
  server.close();
  await shows(tab.locator('#live'), 'Reconnecting…');
  await button(tab, /^Fleet/).click();
  await shows(tab.locator('#notice'), 'The desk cannot be reached. Check your connection.');

  server = await listen(desk.site, Number(new URL(server.origin).port), 'PORT');
  await showsTickets(tab, { project: await Project.findOne({ name: 'Fleet' }) });
  await shows(tab.locator('#live'), 'Live');
  await shows(tab.locator('#notice'), '');
});

test('so is a database that fails', async (t) => {
  expectedFailure = /status of 50\d/;
  t.mock.method(console, 'error', () => {});
  const tab = await open('org=globex');
  await showsTickets(tab, { org: 'globex' });
  await whileFindsFail(mongoose.connection, async () => {
    await button(tab, /^Fleet/).click();
    await shows(tab.locator('#notice'), 'The desk cannot answer just now. Try again shortly.');
  });
  await showsTickets(tab, { project: await Project.findOne({ name: 'Fleet' }) });
});

test('on a phone nothing is off screen', async () => {
  const tab = await open('', PHONE);
  const offScreen = () =>
    tab
      .locator('a, button, select, li, p, .ag-cell, .ag-header-cell')
      .evaluateAll(
        (all, width) =>
          all
            .filter((one) => one.getBoundingClientRect().right > width)
            .map((one) => one.outerHTML),
        PHONE.width,
      );
  await button(tab, 'Close').first().waitFor();
  await shows(tab.locator('.ag-header-cell-text'), 'Title', 'Hours', '');
  await eventually(offScreen, []);
  await picture(tab, 'phone');
  await button(tab, 'Import CSV').click();
  await chooseFile(tab, path.join(__dirname, '../../examples/desk/public/sample.csv'));
  await tab.locator('#faults li').first().waitFor();
  await picture(tab, 'phone-import');
  assert.deepEqual(await offScreen(), []);
});

test('the example type-checks against the built package', () => {
  const { status, stdout } = spawnSync(
    process.execPath,
    [require.resolve('typescript/bin/tsc'), '-p', path.join(__dirname, '../../examples/desk')],
    { encoding: 'utf8' },
  );
  assert.deepEqual({ status, stdout }, { status: 0, stdout: '' });
});
