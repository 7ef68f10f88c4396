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
/** The reads that MongoDB got for the page's list, as its driver saw them. */
const sent = [];
let isListing = false;
let mongodb, models, server, browser, page, origin;

before(async () => {
  const executablePath = findChromium();
  mongodb = await startMongoDB();
  await mongoose.connect(mongodb.uri, {
    dbName: `api_query_demo_${randomUUID().slice(0, 8)}`,
    monitorCommands: true,
  });
  mongoose.connection.getClient().on('commandStarted', ({ command }) => {
    if (isListing && (command.find || command.aggregate || command.count)) sent.push(command);
  });
  models = createModels(mongoose.connection);
  await seed(models);
  server = createApp(models).listen(0, '127.0.0.1');
  server.prependListener('request', ({ url }) => {
    isListing = url.startsWith('/monsters');
    if (isListing) sent.length = 0;
  });
  await once(server, 'listening');
  origin = `http://127.0.0.1:${server.address().port}`;
  browser = await chromium.launch({ executablePath, args: ['--disable-quic'] });
  page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => {
    if (!new RegExp(`^(${origin}/|data:|blob:)`).test(request.url())) faults.push(request.url());
  });
});

after(async () => {
  await browser?.close();
  server?.close().closeAllConnections();
  if (mongodb?.source === 'MONGODB_URI' && mongoose.connection.readyState === 1)
    await mongoose.connection.dropDatabase();
  await mongoose.disconnect();
  await mongodb?.stop();
});

/** Does something that loads a result, and waits until that is shown. */
async function loading(action) {
  await page.evaluate(() =>
    globalThis.document.querySelector('main')?.removeAttribute('aria-busy'),
  );
  await action();
  await page.locator('main[aria-busy=false]').waitFor();
}

async function run(query) {
  await page.getByLabel('Query string').fill(query);
  await loading(() => page.keyboard.press('Enter'));
}

const click = (name, role = 'button') => loading(() => page.getByRole(role, { name }).click());
const firstColumn = () => page.locator('td:first-child').allTextContents();
const total = async () => parseInt(await page.textContent('#total'));
const typed = () => page.getByLabel('Query string').inputValue();

/** The headings of the columns that can be read without scrolling sideways. */
const columnsInSight = () =>
  page
    .locator('.rows')
    .evaluate((box) =>
      [...box.querySelectorAll('th')]
        .filter((one) => one.getBoundingClientRect().right <= box.getBoundingClientRect().right + 1)
        .map((one) => one.textContent),
    );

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
  assert.match(
    await page.textContent('#total'),
    new RegExp(`^${names.length} found in /monsters, page 1`),
  );
  assert.match(await page.textContent('#commands'), /"age":\{"\$lt":100\}/);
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

test('starts an edited query at its first page, unless the edit names a page', async () => {
  const old = monsters.filter(({ age }) => age >= 200).length;
  await run('age={lt}200&sort_by=-age&per_page=5');
  await click('Next');
  assert.match(await typed(), /cursor=/);
  await run(await typed());
  assert.match(await page.textContent('#total'), /page 2 of/);
  await run((await typed()).replace('{lt}200', '{gte}200'));
  assert.equal(await typed(), 'age={gte}200&sort_by=-age&per_page=5');
  assert.equal((await firstColumn()).length, Math.min(old, 5));

  await run('age={gte}1&page=2');
  await run('age={gte}1&page=3');
  assert.match(await page.textContent('#total'), /page 3 of/);
  await run('age={gte}200&page=3');
  assert.equal(await typed(), 'age={gte}200');
});

test('finds as many as a facet counts, whatever the query already says', async () => {
  const odd = await models.Monster.create({
    name: 'Odd',
    tags: ['winged', 'a, "b" {gt}\\ & c', '', 'null'],
  });
  await run('facets=tags');
  await click(/^winged/);
  await click('slimy (7)');
  assert.equal(await total(), 7);

  for (const query of [
    'tags=winged&facets=tags,status,eats_humans',
    'status=escaped,captured&and[0][age][lt]=100&facets=status,lair.country',
  ]) {
    await run(query);
    const labels = await page.locator('#facets button').allTextContents();
    assert.ok(labels.length > 3);
    for (const [index, label] of labels.entries()) {
      await loading(() => page.locator('#facets button').nth(index).click());
      assert.equal(await total(), Number(/(\d+)\)$/.exec(label)[1]), `${query}: ${label}`);
      await loading(() => page.goBack());
    }
  }
  await odd.deleteOne();
});

test('shows the commands that were sent for a report, facets and a later page', async () => {
  const essence = ({ find, filter, sort, skip, limit, aggregate, pipeline, count }) =>
    JSON.stringify({ find, filter, sort, skip, limit, aggregate, pipeline, count }, (_, value) =>
      value instanceof Map ? Object.fromEntries(value) : (value?.$oid ?? value),
    );
  async function assertTruth(pattern) {
    const texts = await page.locator('#commands pre').allTextContents();
    assert.deepEqual(
      texts.map((text) => essence(JSON.parse(text))).sort(),
      sent.map(essence).sort(),
    );
    assert.match(texts.join(), pattern);
  }
  await run('group_by=status&aggregate=avg(age)&having[avg_age][gt]=1');
  await assertTruth(/"\$group"/);
  await run('age={lt}100&facets=tags');
  await assertTruth(/"\$unwind"/);
  await run('sort_by=age&per_page=5');
  await click('Next');
  await assertTruth(/"\$gte?"/);
  await run('sort_by=age&per_page=5&page=3');
  await assertTruth(/"skip":[1-9]/);
  await run('keeper.licensed=y&per_page=2');
  await assertTruth(/"keepers"/);
});

test('names the cause of bad input', async () => {
  for (const [query, message] of [
    ['wieght={gt}5', /Did you mean "weight"/],
    ['eats_humans=maybe', /eats_humans: expected .*"maybe"/],
    ['status=flying', /status: expected .*escaped.*"flying"/],
    ['keepers', /keepers: expected name=value/],
    ['/dragons?age=3', /no endpoint "\/dragons". Expected one of \/monsters, \/keepers/],
  ]) {
    await run(query);
    assert.match(await page.textContent('#issues'), message);
    assert.equal(await page.isVisible('table'), false, query);
  }
});

test('goes to an endpoint that is typed or pasted, and says so', async () => {
  for (const [text, route, count] of [
    ['/keepers', '/keepers', 11],
    [`${origin}/guilds/`, '/guilds', 4],
    ['/monsters?status=escaped', '/monsters', 7],
  ]) {
    await run(text);
    assert.equal(await page.getByLabel('Endpoint').inputValue(), route);
    assert.match(await page.textContent('#total'), new RegExp(`^${count} found in ${route}`));
  }
});

test('runs each example, and shows the values that it filters on, with no JSON', async () => {
  const paths = ['eats_humans', 'age', 'name', 'tags', 'foods', 'born', 'spot', 'status', 'bounty'];
  for (const { about, url, status } of SAMPLES) {
    await click(about, 'link');
    assert.equal(await page.locator('td').first().isVisible(), status === undefined, about);
    if (status) continue;
    assert.doesNotMatch(await page.textContent('#plan'), /undefined/, about);
    assert.doesNotMatch(await page.textContent('table'), /[{}]|\["|object Object/, about);
    const columns = await columnsInSight();
    const keys = [...new URL(url, origin).searchParams.keys()].join();
    const unseen = [...paths, 'city'].filter(
      (path) => keys.split(/\W/).includes(path) && !columns.join().split(/\W/).includes(path),
    );
    assert.deepEqual(unseen, [], about);
  }
});

test('puts the columns of a typed filter first', async () => {
  await run('/monsters?bounty[gt]=100&lair.city=oslo&sort_by=weight');
  const columns = (await columnsInSight()).slice(0, 4);
  assert.deepEqual(columns.sort(), ['bounty', 'lair.city', 'name', 'weight']);
  assert.doesNotMatch(await page.textContent('table'), /[{}]|\["|object Object/);
});

test('fits a phone, and brings the result of an example into sight', async () => {
  await page.setViewportSize({ width: 360, height: 740 });
  for (const { about } of [SAMPLES.at(-1), SAMPLES[3], SAMPLES[0]]) {
    await click(about, 'link');
    const layout = await page
      .locator('html')
      .evaluate(({ scrollWidth, scrollTop }) => ({ scrollWidth, scrollTop }));
    assert.deepEqual(layout, { scrollWidth: 360, scrollTop: 0 }, about);
  }
  assert.deepEqual(await columnsInSight(), ['name', 'age', 'eats_humans']);
  await page.setViewportSize({ width: 1280, height: 720 });
});

test('shows stored and typed markup as text', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  await models.Monster.create({ name: markup, tags: [markup] });
  await run('name=onerror&fields=name&facets=tags');
  assert.deepEqual(await firstColumn(), [markup]);
  await run(`age=${markup}`);
  assert.equal(await page.locator('img').count(), 0);
});

test('links to a Swagger UI whose every request is accepted as it stands', async () => {
  await page.getByRole('link', { name: 'Swagger UI' }).click();
  async function execute(operationId, { id, type, fill } = {}) {
    const block = page.locator(`#operations-default-${operationId}`);
    await block.locator('.opblock-summary-control').click();
    // Swagger UI keeps the body if the type is changed later.
    if (type) await block.getByLabel('Request content type').selectOption(type);
    await block.getByRole('button', { name: 'Try it out' }).click();
    if (id) await block.getByPlaceholder('id', { exact: true }).fill(id);
    if (fill) await block.getByPlaceholder(fill[0], { exact: true }).fill(fill[1]);
    const parameters = await block.locator('tr[data-param-name]').count();
    const [response] = await Promise.all([
      page.waitForResponse(/\/(monsters|keepers|guilds)/),
      block.getByRole('button', { name: 'Execute' }).click(),
    ]);
    assert.ok(response.ok(), `${operationId} ${type}: ${await response.text()}`);
    await block.locator('.opblock-summary-control').click();
    return { url: response.url(), body: await response.json(), parameters };
  }

  for (const name of ['Monsters', 'Keepers']) {
    const { url, parameters } = await execute(`list${name}`);
    assert.equal(url, `${origin}/${name.toLowerCase()}`);
    assert.ok(parameters < 70, `${parameters} parameters`);
  }
  const { url } = await execute('listGuilds', { fill: ['city', 'oslo'] });
  assert.equal(url, `${origin}/guilds?city=oslo`);
  const id = (await execute('createMonsters')).body._id;
  await execute('replaceMonsters', { id });
  for (const type of ['json', 'json-patch+json']) {
    await page.reload();
    await execute('updateMonsters', { id, type: `application/${type}` });
  }
  await execute('deleteMonsters', { id });
});

test('says so when the database has stopped, and when the server has', async () => {
  await loading(() => page.goto(origin));
  const disconnected = once(mongoose.connection, 'disconnected');
  if (mongodb.source === 'MONGODB_URI') {
    // That server is not ours to stop.
    await mongoose.connection.dropDatabase();
    await mongoose.disconnect();
  } else await mongodb.stop();
  await disconnected;
  await run('age=3');
  assert.match(await page.textContent('#issues'), /The database is not connected/);
  server.close().closeAllConnections();
  await run('age=4');
  assert.match(await page.textContent('#issues'), /The server did not answer/);
});

test('met no script error, and asked no other host for anything', () => {
  assert.deepEqual(faults, []);
});
