import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { CORPUS } from './mangled/corpus';
import { mangledCursor, payloadOf, sealed, SORTS } from './mangled/cursors';
import { diceFor } from './mangled/dice';
import { entryFor, outcomeOf, SHAPES, staticFor } from './mangled/entries';
import { mangledUrl } from './mangled/mutate';
import { LENIENT, OPTION_SETS, useZoo } from './mangled/zoo';

const Beast = useZoo(useDatabase());

/** 12,000 inputs in all. */
const URLS = {
  'json-server': 1000,
  'simple-rest': 1000,
  native: 3500,
  comparison: 2000,
  suffix: 1000,
  rql: 1500,
  crud: 1000,
};
const CURSORS = 1000;
const AT_ONCE = 4;
const MOST_FAULTS = 30;

const builtIns = () =>
  [Object, Array, Function, String, Map].map((type) =>
    Object.entries(Object.getOwnPropertyDescriptors(type.prototype)),
  );
const pristine = builtIns();

/** The same for one fault, whatever names and numbers its message quotes. */
const kindOf = (error) =>
  String(error)
    .replace(/".*"|'.*'|\d+|api_query_test[^]*/g, '')
    .slice(0, 120);

/** Tries every input, and reports the shortest one for each kind of fault. */
async function expectRowsOrRefusals(name, count, makeInput) {
  const tally = { accepted: 0, refused: 0 };
  const faults = new Map();
  let next = 0;
  async function work() {
    while (next < count && faults.size < MOST_FAULTS) {
      const input = makeInput(diceFor(`${seed} ${name} ${next++}`));
      try {
        tally[await outcomeOf(Beast, input)]++;
      } catch (error) {
        const kind = kindOf(error);
        if (faults.get(kind)?.url.length <= input.url.length) continue;
        faults.set(kind, { seed, ...input, error: String(error.stack).slice(0, 800) });
      }
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));

  expect([...faults.values()]).toEqual([]);
  expect(builtIns()).toEqual(pristine);
  // Input that is nearly all refused, or nearly all harmless, would prove little.
  expect(tally.accepted / count).toBeGreaterThan(0.15);
  expect(tally.refused / count).toBeGreaterThan(0.15);
}

describe.each(Object.keys(CORPUS))('%s syntax', (syntax) => {
  const optionSets = OPTION_SETS.map((options) => ({ ...options, syntax }));

  test('the corpus is valid before it is mangled', async () => {
    for (const url of CORPUS[syntax]) await Beast[staticFor(url)](url, { ...LENIENT, syntax });
  });

  test(
    'a mangled URL ends in rows or an ApiQueryError',
    () =>
      expectRowsOrRefusals(syntax, runs(URLS[syntax]), (dice) => {
        const url = mangledUrl(syntax, dice);
        const shape = dice.pick(Object.keys(SHAPES));
        return { url, shape, entry: entryFor(url, dice), options: dice.pick(optionSets) };
      }),
    timeout,
  );
});

describe('cursors', () => {
  const cursors = {};
  beforeAll(async () => {
    for (const sort of SORTS) cursors[sort] = (await Beast.apiPage({ sort, limit: 2 })).next;
  });

  test('the forged checksum is the real one', () => {
    for (const sort of SORTS) expect(sealed(payloadOf(cursors[sort]), sort)).toBe(cursors[sort]);
  });

  test(
    'a mangled cursor ends in rows or an ApiQueryError',
    () =>
      expectRowsOrRefusals('cursors', runs(CURSORS), (dice) => {
        const sort = dice.pick(SORTS);
        return {
          url: `sort=${sort}&limit=2&cursor=${mangledCursor(cursors[sort], sort, dice)}`,
          shape: 'string',
          entry: dice.oneIn(8) ? dice.pick(['json', 'csv', 'ndjson']) : 'apiPage',
          options: dice.pick(OPTION_SETS),
        };
      }),
    timeout,
  );
});
