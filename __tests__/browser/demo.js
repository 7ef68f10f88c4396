// `npm run test:demo`: the page that `npm start` serves, in Chromium. With SCREENSHOT=<file>, saves one.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { randomUUID } = require('node:crypto');
const { after, before, test } = require('node:test');
const mongoose = require('mongoose');
const { chromium } = require('playwright-core');
const { createApp } = require('../../examples/app');
const { createModels } = require('../../examples/models');
const { SAMPLES } = require('../../examples/samples');
const { seed } = require('../../examples/seed');
const monsters = require('../../fixtures/monsters.json');
const { findChromium } = require('../../scripts/chromium');
const { startMongoDB } = require('../../scripts/mongodb');

const faults = [];
let mongodb, models, server, browser, page, origin;

before(async () => {
  const executablePath = findChromium();
  mongodb = await startMongoDB();
  await mongoose.connect(mongodb.uri, { dbName: `api_query_demo_${randomUUID().slice(0, 8)}` });
  models = createModels(mongoose.connection);
  await seed(models);
  server = createApp(models).listen(0, '127.0.0.1');
  await once(server, 'listening');
  origin = `http://127.0.0.1:${server.address().port}`;
  browser = await chromium.launch({ executablePath, args: ['--disable-quic'] });
  page = await browser.newPage({ viewport: { width: 1180, height: 640 } });
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => {
    if (!new RegExp(`^(${origin}/|data:|blob:)`).test(request.url())) faults.push(request.url());
  });
});

after(async () => {
  await browser?.close();
  server?.close().closeAllConnections();
  if (mongoose.connection.readyState === 1) await mongoose.connection.dropDatabase();
  await mongoose.disconnect();
  await mongodb?.stop();
});

/** Does something that loads a result, and waits until that is shown. */
async function loading(action) {
  await Promise.all([page.waitForResponse(/\/explain\//), action()]);
  await page.locator('main[aria-busy=false]').waitFor();
}

async function run(query) {
  await page.getByLabel('Query string').fill(query);
  await loading(() => page.keyboard.press('Enter'));
}

const click = (name, role = 'button') => loading(() => page.getByRole(role, { name }).click());
const firstColumn = () => page.locator('td:first-child').allTextContents();

test('opens on a result', async () => {
  await loading(() => page.goto(origin));
  assert.equal((await firstColumn()).length, 8);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
});

test('shows the rows, the total and the filter of a typed query, and pages', async () => {
  const names = monsters
    .filter(({ age }) => age < 100)
    .map(({ name }) => name)
    .sort();
  await run('?age={lt}100&sort_by=name&fields=name');
  assert.deepEqual(await firstColumn(), names.slice(0, 10));
  assert.match(await page.textContent('#total'), new RegExp(`^${names.length} found, page 1`));
  assert.match(await page.textContent('#filter'), /"age":\{"\$lt":100\}/);
  await click('Next');
  assert.deepEqual(await firstColumn(), names.slice(10, 20));
  await click('Previous');
  assert.deepEqual(await firstColumn(), names.slice(0, 10));
});

test('narrows by a facet, and names the index used', async () => {
  const escaped = monsters.filter(({ status }) => status === 'escaped').length;
  await run('facets=status&sort_by=age');
  await click(`escaped (${escaped})`);
  assert.match(await page.textContent('#total'), new RegExp(`^${escaped} found`));
  assert.match(await page.textContent('#plan'), /^Index age_1__id_1/);
});

test('shows an error with its hint', async () => {
  await run('wieght={gt}5');
  assert.match(await page.textContent('#issues'), /Did you mean "weight"/);
  assert.equal(await page.isVisible('table'), false);
});

test('runs each example', async () => {
  for (const { about, status } of SAMPLES) {
    await click(about, 'link');
    assert.equal(await page.locator('td').first().isVisible(), status === undefined, about);
    assert.doesNotMatch(await page.textContent('#plan'), /undefined/, about);
  }
});

test('shows stored and typed markup as text', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  await models.Monster.create({ name: markup, tags: [markup] });
  await run('name=onerror&fields=name&facets=tags');
  assert.deepEqual(await firstColumn(), [markup]);
  await run(`age=${markup}`);
  assert.equal(await page.locator('img').count(), 0);
});

test('links to a Swagger UI that can send a request', async () => {
  await page.getByRole('link', { name: 'Swagger UI' }).click();
  await page.getByText('List Guild').click();
  await page.getByRole('button', { name: 'Try it out' }).click();
  await page.getByPlaceholder('founded[gte]', { exact: true }).fill('1');
  const [response] = await Promise.all([
    page.waitForResponse(/\/guilds/),
    page.getByRole('button', { name: 'Execute' }).click(),
  ]);
  assert.equal(response.url(), `${origin}/guilds?founded%5Bgte%5D=1`);
  assert.equal((await response.json()).total, 4);
});

test('met no script error, and asked no other host for anything', () => {
  assert.deepEqual(faults, []);
});
