// `npm run test:admin`: the react-admin example in Chromium, with its API on another origin.
// With SCREENSHOTS=<folder>, saves one for each test.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { after, afterEach, before, test } = require('node:test');
const { parse } = require('csv-parse/sync');
const mongoose = require('mongoose');
const { chromium } = require('playwright-core');
const { serveAdmin } = require('../../examples/admin/serve');
const { createModels } = require('../../examples/models');
const { seed } = require('../../examples/seed');
const { findChromium } = require('../../scripts/chromium');
const { startReplicaSet } = require('../../scripts/mongodb');
const { whileFindsFail } = require('./outage');

const faults = [];
let mongodb, Monster, Keeper, site, browser, page;

async function openTab(route, viewport = { width: 1180, height: 640 }) {
  const tab = await browser.newPage({ viewport });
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

async function open(route, viewport) {
  await page?.close();
  page = await openTab(route, viewport);
}

before(async () => {
  const executablePath = findChromium();
  // One test makes the server fail, so it must be our own.
  mongodb = await startReplicaSet({ members: 1 });
  await mongoose.connect(mongodb.getUri('admin_example'));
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
const byLanguage = new Intl.Collator('en', { numeric: true }).compare;
const namesOf = async (filter, skip = 0) =>
  (await Monster.find(filter).collation({ locale: 'en' }).sort('name').skip(skip).limit(10)).map(
    ({ name }) => name,
  );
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
  await eventually(column(6), keepers.sort(byLanguage).slice(0, 10));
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
  await page.getByText('Someone else has changed this record.').waitFor();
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

/** Runs a check while these monsters exist too. */
async function withMonsters(added, check) {
  const made = await Monster.create(added.map((name) => ({ name })));
  try {
    await check(made);
  } finally {
    await Monster.deleteMany({ _id: made.map(({ _id }) => _id) });
  }
}

async function exported() {
  const [download] = await Promise.all([page.waitForEvent('download'), button('Export').click()]);
  const csv = fs.readFileSync(await download.path(), 'utf8');
  assert.equal(csv[0], '\uFEFF');
  return parse(csv, { bom: true, columns: true });
}

const told = (words) => page.getByRole('alert').getByText(words).waitFor();
const toldBeside = (name, words) => page.locator(`.ra-input-${name}`).getByText(words).waitFor();

/** Tries to leave for the keepers, and answers the warning. */
async function leave(answer) {
  await Promise.all([
    page.waitForEvent('dialog').then((dialog) => {
      assert.match(dialog.message(), /changes weren't saved/);
      return dialog[answer]();
    }),
    page.getByRole('menuitem', { name: 'Keepers' }).click(),
  ]);
}

test("exports one row for each record, under the list's filter and sort", async () => {
  await open('/monsters');
  const all = await exported();
  assert.equal(all.length, 60);
  const { id, name, age, status, lair, eats_humans, keeper } = await Monster.findOne({
    name: 'Ashgullet',
  }).populate('keeper');
  assert.deepEqual(all[0], {
    name,
    age: String(age),
    status,
    'lair.city': lair.city,
    eats_humans: String(eats_humans),
    'keeper.name': keeper.name,
    _id: id,
  });

  const old = await Monster.find({ age: { $gte: 100 } }).sort('age _id');
  await field('age_gte').fill('100');
  await page.getByText(`of ${old.length}`).waitFor();
  await page.locator('th').getByText('Age').click();
  await eventually(
    names,
    old.slice(0, 10).map((one) => one.name),
  );
  assert.deepEqual(
    (await exported()).map((row) => row.name),
    old.map((one) => one.name),
  );

  await open('/keepers');
  assert.deepEqual(
    (await exported()).map((row) => row.name),
    (await Keeper.distinct('name')).sort(byLanguage),
  );
});

test('guards a formula in an export', () =>
  withMonsters(['=1+1'], async () => {
    await open('/monsters');
    assert.equal((await exported())[0].name, "'=1+1");
  }));

test('orders names as people do, from an index', () =>
  withMonsters(['aa 10', 'Aa 9', 'Ába'], async () => {
    const { db } = mongoose.connection;
    await db.command({ profile: 2 });
    await open('/monsters');
    await eventually(
      async () => (await names()).slice(0, 4),
      ['Aa 9', 'aa 10', 'Ába', 'Ashgullet'],
    );
    await open('/keepers');
    await eventually(column(0), (await Keeper.distinct('name')).sort(byLanguage).slice(0, 10));
    await db.command({ profile: 0 });
    const sorts = await db.collection('system.profile').find({ 'command.sort.name': 1 }).toArray();
    assert.deepEqual(
      new Set(
        sorts.map(
          ({ command, planSummary, hasSortStage }) =>
            `${command.find}: ${hasSortStage ? 'SORT' : planSummary}`,
        ),
      ),
      new Set(['monsters: IXSCAN { name: 1, _id: 1 }', 'keepers: IXSCAN { name: 1, _id: 1 }']),
    );
  }));

test('finds a keeper without the accents', async () => {
  await open('/monsters/create');
  await field('keeper').fill('lampiao');
  await eventually(() => page.getByRole('option').allInnerTexts(), ['Caio Lampião']);
});

test('names the fault of an empty, blank or taken name, on both forms', async () => {
  const { id } = await Monster.findOne({ name: 'Hobnail' });
  for (const route of ['create', id]) {
    await open(`/monsters/${route}`);
    await field('age').fill('7');
    for (const [name, words] of [
      ['', 'A monster needs a name.'],
      [' ashgullet ', 'Another record already has this name.'],
      ['   ', 'A monster needs a name.'],
    ]) {
      await field('name').fill(name);
      await button('Save').click();
      await toldBeside('name', words);
    }
  }
  assert.deepEqual(
    { total: await Monster.countDocuments(), name: (await Monster.findById(id)).name },
    { total: 60, name: 'Hobnail' },
  );
});

test('tells of a deleted record on saving, opening and acting in bulk', async () => {
  const GONE = 'This record no longer exists.';
  await withMonsters(['Aa gone'], async ([monster]) => {
    await open(`/monsters/${monster.id}`);
    await field('age').fill('7');
    await monster.deleteOne();
    await button('Save').click();
    await told(GONE);
    await open(`/monsters/${monster.id}`);
    await told(GONE);
  });
  await withMonsters(['Aa gone'], async ([monster]) => {
    await open('/monsters');
    await page.getByRole('row', { name: monster.name }).getByRole('checkbox').check();
    await button('Capture').click();
    await monster.deleteOne();
    await button('Confirm').click();
    await told(GONE);
  });
});

test('reports an outage of the database or the server, and keeps the edits', async () => {
  const DOWN = 'The server is not available.';
  const { id } = await Monster.findOne({ name: 'Hobnail' });
  await open(`/monsters/${id}`);
  await field('age').fill('7');
  await whileFindsFail(mongoose.connection, async () => {
    await button('Save').click();
    await told(DOWN);
  });
  await leave('dismiss');
  await button('Save').click();
  await eventually(async () => (await Monster.findById(id)).age, 7);

  for (const act of [
    () => button('Export').click(),
    () => page.getByRole('cell', { name: 'Ashgullet' }).click(),
    () => page.getByRole('menuitem', { name: 'Keepers' }).click(),
  ]) {
    await open('/monsters');
    await page.getByRole('cell', { name: 'Ashgullet' }).waitFor();
    await page.route(`${site.apiOrigin}/**`, (route) => route.abort());
    await act();
    await told(DOWN);
  }
  await page.getByText('The list could not be loaded.').waitFor();
});

test('warns before an edited form is left', async () => {
  async function edit(route) {
    await open(`/monsters/${route}`);
    await field('name').fill('Unsaved');
    await eventually(() => button('Save').isEnabled(), true);
  }
  await edit('create');
  await leave('dismiss');
  assert.equal(await field('name').inputValue(), 'Unsaved');
  await edit((await Monster.findOne()).id);
  await leave('accept');
  await page.getByRole('cell', { name: 'Beatriz Colher' }).waitFor();
});

test('fits every button on a phone', () =>
  withMonsters(['A'.repeat(80)], async ([{ id }]) => {
    const PHONE = { width: 375, height: 667 };
    const offScreen = () =>
      page
        .locator('button, a, input:not([role=switch]), label, [role=button]')
        .filter({ visible: true })
        .evaluateAll((all) =>
          all
            .filter((one) => {
              const { left, right } = one.getBoundingClientRect();
              return left < 0 || right > 375;
            })
            .map((one) => one.ariaLabel ?? one.outerHTML),
        );
    for (const [route, last] of [
      ['/keepers', 'td'],
      ['/monsters/create', 'form'],
      [`/monsters/${id}`, 'form'],
      ['/monsters', 'td'],
    ]) {
      await open(route, PHONE);
      await page.locator(last).first().waitFor();
      await eventually(offScreen, []);
    }
    await page.getByRole('checkbox').first().check();
    await button('Capture').waitFor();
    await eventually(offScreen, []);
  }));
