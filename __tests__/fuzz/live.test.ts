import { setTimeout as sleep } from 'node:timers/promises';
import { dice } from '../support/dice';
import { runs, seed, timeout } from '../support/fuzz';
import { drawDesign, OTHERS, SUBJECT } from './api-twins/design';
import { idsOf } from './api-twins/twin';
import { makeApp } from './live/app';
import { drawQueries, KINDS } from './live/queries';
import { recordsOf, REGIONS } from './live/records';
import { expectFreshPages, patiently } from './live/rest';
import { useServers } from './live/servers';

const STIR_MS = 80;
const ROUNDS = 4;
/** The longest time between rechecks, which a drawn API does not live to see. */
const NEVER = 60_000;
const EAST = { user: SUBJECT, region: 'east' };

const someIds = ({ pick, int }, resource) =>
  Array.from({ length: 1 + int(6) }, () => pick(idsOf(resource)));

/** Any kind of write, to one collection, so that no other write can make up for a missed one. */
async function writeAtRandom(random, resource, records, collection) {
  const ids = someIds(random, resource);
  const some = { _id: { $in: ids } };
  const change = () => records.change(resource, ids, random);
  await random.pick([
    change,
    change,
    change,
    () => collection.updateMany(some, { $set: { age: random.int(5), name: 'cave' } }),
    () => collection.updateMany(some, { $set: { org: random.pick(['ours', 'theirs']) } }),
    () => collection.updateMany(some, { $pull: { regions: random.pick(REGIONS) } }),
    () => collection.deleteMany(some),
  ])();
}

/** Draws an API with listeners and writes, and gives the listeners. */
async function followWrites({ connection, writer }, number) {
  const random = dice(seed * 100_000 + number);
  const design = drawDesign(random.pick, `a${number}`);
  const records = recordsOf(writer, design, random.pick);
  await records.fill(random);
  // A recheck runs the list, which would hide a missed write. So most APIs have none.
  const recheckMs = number % 3 === 1 ? 1000 : NEVER;
  const live = { throttleMs: 10, pollMs: 300, recheckMs };
  const app = await makeApp(connection, design, live, number % 3 !== 2);
  const listen = ({ kind, url }, caller) => Object.assign(app.listen(caller, url), { kind });
  try {
    const drawn = await drawQueries(random.pick, design, (url) => app.list(EAST, url));
    // Only a recheck finds that a parent has gone.
    const queries = drawn.filter(({ kind }) => kind !== 'children' || recheckMs !== NEVER);
    // Beside the subject: one with the same rules, of either region, and one with other rules.
    const listeners = queries.flatMap((query) => [
      listen(query, EAST),
      listen(query, { user: SUBJECT, region: random.pick([...REGIONS, 'west']) }),
      listen(query, { user: random.pick(OTHERS), region: 'east' }),
    ]);
    await expectFreshPages(app, listeners, `API ${number} at first`);

    for (let round = 0; round < ROUNDS; round++) {
      const open = listeners.filter(({ state }) => state.page);
      // One joins while the writes go on. A missing parent would end it for good, so it has none.
      const query = random.pick(queries.filter(({ kind }) => kind !== 'children'));
      const late = listen(query, EAST);
      const resource = design.resources[round % design.resources.length];
      await writeAtRandom(random, resource, records, writer.collection(resource.name));
      listeners.push(late);
      await expectFreshPages(app, [...open, late], `API ${number} in round ${round}`);
    }
    return listeners;
  } finally {
    await app.close();
  }
}

/** Waits until each listener has had the outcome of a run that began after this call. */
async function settle({ listeners, stir }) {
  // One run may be under way, and the event of the next is out by the end of the third.
  const wanted = listeners.map(({ caller }) => caller.answers + 3);
  const isSettled = ({ caller, state }, at) => state?.status || caller.answers >= wanted[at];
  await patiently(async () => {
    await stir();
    await sleep(STIR_MS);
    return listeners.every(isSettled);
  });
  expect(listeners.filter((one, at) => !isSettled(one, at)).map(({ url }) => url)).toEqual([]);
}

/** The events that a listener was sent since the last call, as they were on the wire. */
function takeEvents(listener) {
  const blocks = listener.text.split('\n\n').filter((block) => block && !block.startsWith(':'));
  listener.text = '';
  return blocks;
}

async function makeTwin({ connection, writer }, design, base, n) {
  const [open, secret] = [dice(base + 1), dice(base + 2 + n)];
  const records = recordsOf(writer, design, secret.pick);
  await records.fill(open);
  const app = await makeApp(connection, design, { throttleMs: 5, pollMs: 100, recheckMs: NEVER });
  const queries = await drawQueries(open.pick, design, (url) => app.list(EAST, url));
  // Only one twin has company, so what strays between callers also shows as a difference.
  for (const { url } of n === 0 ? queries : []) {
    app.listen(
      secret.pick([
        { ...EAST, user: 'admin' },
        { ...EAST, region: 'west' },
      ]),
      url,
    );
  }
  const listeners = queries.map(({ url }) => app.listen(EAST, url));
  const stir = () =>
    Promise.all(design.resources.map((one) => records.rewrite(one, someIds(secret, one))));
  /** One record changes in one step, so a run that overlaps it is all that can add an event. */
  const change = (resource) => records.change(resource, [open.pick(idsOf(resource))], open);
  return { app, listeners, stir, change };
}

/** Draws an API, and gives the number of `change` events that were alike in its twins. */
async function compareTwins(databases, number) {
  const base = (seed * 100_000 + number) * 4;
  const design = drawDesign(dice(base).pick, `t${number}`);
  const twins = await Promise.all(databases.map((one, n) => makeTwin(one, design, base, n)));
  const urls = twins[0].listeners.map(({ url }) => `API ${number}, ${decodeURIComponent(url)}`);
  async function nextEvents() {
    await Promise.all(twins.map(settle));
    expect(twins.flatMap(({ app }) => app.errors)).toEqual([]);
    const [one, other] = twins.map(({ listeners }) => listeners.map(takeEvents));
    return urls.map((url, at) => ({ url, one: one[at], other: other[at] }));
  }
  let compared = 0;
  try {
    for (const { url, one, other } of await nextEvents()) {
      expect({ url, events: one }).toEqual({ url, events: other });
    }
    for (let round = 0; round < ROUNDS; round++) {
      const resource = design.resources[round % design.resources.length];
      await Promise.all(twins.map((twin) => twin.change(resource)));
      for (const { url, one, other } of await nextEvents()) {
        // A run that overlapped the write has shown a part of it first.
        if (one.length > 1 || other.length > 1) continue;
        expect({ url, events: one }).toEqual({ url, events: other });
        compared += one.length;
      }
      const [one, other] = twins.map(({ listeners }) => listeners.map(({ state }) => state));
      expect(one).toEqual(other);
    }
    // The writes that bring these runs about are all to what the subject cannot see.
    expect(await nextEvents()).toEqual(urls.map((url) => ({ url, one: [], other: [] })));
    return compared;
  } finally {
    await Promise.all(twins.map(({ app }) => app.close()));
  }
}

describe.each(useServers())('%s', (_, open) => {
  test(
    "at rest, each listener's page is its fresh list",
    async () => {
      const database = await open();
      const listeners = [];
      for (let number = 0; number < runs(3); number++) {
        listeners.push(...(await followWrites(database, number)));
      }

      // A refusal, or a page that never changes, would prove nothing.
      const changed = listeners.filter(({ pages }) => pages > 1);
      const idle = KINDS.filter((kind) => !changed.some((one) => one.kind === kind));
      // Few APIs have a list of children, and its parent is often missing.
      expect(idle.filter((kind) => kind !== 'children')).toEqual([]);
      expect(changed.length / listeners.length).toBeGreaterThan(0.4);
    },
    timeout,
  );

  test(
    'databases that differ only in what the caller cannot see send the same bytes',
    async () => {
      const databases = [await open(), await open()];
      const count = runs(1);
      let compared = 0;
      for (let number = 0; number < count; number++) {
        compared += await compareTwins(databases, number);
      }
      expect(compared / count).toBeGreaterThan(3);
    },
    timeout,
  );
});
