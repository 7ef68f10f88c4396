// `npm run test:admin`: the react-admin example in Chromium, with its API on another origin.
// With SCREENSHOTS=<folder>, saves one for each test.
const assert = require('node:assert/strict');
const { randomUUID } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { after, afterEach, before, test } = require('node:test');
const mongoose = require('mongoose');
const { chromium } = require('playwright-core');
const { serveAdmin } = require('../../examples/admin/serve');
const { createModels } = require('../../examples/models');
const { seed } = require('../../examples/seed');
const { findChromium } = require('../../scripts/chromium');
const { startMongoDB } = require('../../scripts/mongodb');

const faults = [];
let mongodb, Monster, Keeper, site, browser, page;

async function openTab(route) {
  const tab = await browser.newPage({ viewport: { width: 1180, height: 640 } });
  tab.on('pageerror', (error) => faults.push(error.message));
  tab.on('request', (request) => {
    if (
      ![site.origin, site.apiOrigin, 'data:', 'blob:'].some((start) =>
        request.url().startsWith(start),
      )
    )
      faults.push(request.url());
  });
  await tab.goto(`${site.origin}/#${route}`);
  return tab;
}

async function open(route) {
  await page?.close();
  page = await openTab(route);
}

before(async () => {
  const executablePath = findChromium();
  mongodb = await startMongoDB();
  await mongoose.connect(mongodb.uri, { dbName: `api_query_admin_${randomUUID().slice(0, 8)}` });
  const models = createModels(mongoose.connection);
  ({ Monster, Keeper } = models);
  await seed(models);
  site = await serveAdmin(models);
  browser = await chromium.launch({ executablePath, args: ['--disable-quic'] });
});

afterEach(async ({ name }) => {
  if (process.env.SCREENSHOTS)
    await page.screenshot({
      path: path.join(process.env.SCREENSHOTS, `${name.split(' ')[0]}.png`),
      animations: 'disabled',
    });
  assert.deepEqual(faults.splice(0), []);
});

after(async () => {
  await browser?.close();
  site?.close();
  if (mongoose.connection.readyState === 1) await mongoose.connection.dropDatabase();
  await mongoose.disconnect();
  await mongodb?.stop();
});

/** The page settles in its own time, so a check is repeated until it passes. */
async function eventually(read, expected) {
  for (let tries = 0; ; tries++) {
    try {
      return assert.deepEqual(await read(), expected);
    } catch (error) {
      if (tries === 300) throw error;
      await page.waitForTimeout(100);
    }
  }
}

const column = (number) => () =>
  page.locator(`tbody tr td:nth-child(${number + 1})`).allInnerTexts();
const names = column(1);
const namesOf = async (filter, skip = 0) =>
  (await Monster.find(filter).sort('name').skip(skip).limit(10)).map(({ name }) => name);
const button = (name, tab = page) => tab.getByRole('button', { name, exact: true });
const field = (name, tab = page) => tab.locator(`input[name="${name}"]`);

test('lists and pages, with the total from an exposed header', async () => {
  await open('/monsters');
  await eventually(names, await namesOf({}));
  await page.getByText('1-10 of 60').waitFor();
  await page.getByLabel('Go to page 2').click();
  await eventually(names, await namesOf({}, 10));
});

test('searches and filters', async () => {
  await open('/monsters');
  await field('q').fill('purple');
  const found = { $or: [{ name: /purple/i }, { bio: /purple/i }] };
  await eventually(names, await namesOf(found));
  await field('age_gte').fill('50');
  await eventually(names, await namesOf({ ...found, age: { $gte: 50 } }));
});

test('sorts by a referenced column', async () => {
  await open('/monsters');
  await page.locator('th').getByText('Keeper').click();
  const keepers = (await Monster.find().populate('keeper')).flatMap(
    ({ keeper }) => keeper?.name ?? [],
  );
  await eventually(column(6), keepers.sort().slice(0, 10));
});

test("validates on the server, and shows a validator's message on its field", async () => {
  await open(`/monsters/${(await Monster.findOne()).id}`);
  await field('age').fill('-1');
  await button('Save').click();
  await page.locator('.ra-input-age').getByText('A monster cannot be younger than 0.').waitFor();
});

test('edits with a reference input, and loses nothing hidden', async () => {
  const whole = () => Monster.collection.findOne({ name: 'Ashgullet' });
  const stored = await whole();
  const keeper = await Keeper.findOne({ _id: { $ne: stored.keeper } });
  await open(`/monsters/${stored._id}`);
  await eventually(async () => (await field('keeper').inputValue()) !== '', true);
  await field('keeper').fill(keeper.name.slice(0, 5));
  await page.getByRole('option', { name: keeper.name }).click();
  await field('lair.city').fill('Tromsø');
  await button('Save').click();
  await eventually(whole, {
    ...stored,
    keeper: keeper._id,
    lair: { ...stored.lair, city: 'Tromsø' },
    __v: 1,
  });
});

test('refuses the second of two tabs that edit one record', async () => {
  const { id } = await Monster.findOne({ name: { $ne: 'Ashgullet' } });
  await open(`/monsters/${id}`);
  const other = await openTab(`/monsters/${id}`);
  await field('age').fill('111');
  await field('age', other).fill('222');
  await button('Save', other).click();
  await eventually(async () => (await Monster.findById(id)).age, 222);
  await other.close();
  await button('Save').click();
  await page.getByText('the record has been changed since it was read').waitFor();
  assert.equal((await Monster.findById(id)).age, 222);
});

test('creates, edits in bulk and deletes', async () => {
  for (const name of ['Aa one', 'Aa two']) {
    await open('/monsters/create');
    await field('name').fill(name);
    await field('age').fill('3');
    await button('Save').click();
    await page.getByRole('cell', { name }).waitFor();
  }
  async function bulk(action) {
    for (const name of ['Aa one', 'Aa two'])
      await page.getByRole('row', { name }).getByRole('checkbox').check();
    await button(action).click();
    await button('Confirm').click();
  }
  const made = () => Monster.find({ name: /^Aa / }, 'age status -_id').lean();
  await bulk('Capture');
  await eventually(made, Array(2).fill({ age: 3, status: 'captured' }));
  await open('/monsters');
  await bulk('Delete');
  await eventually(made, []);
});

test('exports every record', async () => {
  await open('/monsters');
  await eventually(names, await namesOf({}));
  const [download] = await Promise.all([page.waitForEvent('download'), button('Export').click()]);
  const csv = fs.readFileSync(await download.path(), 'utf8');
  assert.equal(new Set(csv.match(/\ba0{18}\w{5}\b/g)).size, 60);
  assert.doesNotMatch(csv, /secret|door_code/);
});
