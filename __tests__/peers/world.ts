import fc from 'fast-check';
import { objectId, useDatabase } from '../support/database';

const NAMES = ['Ada', 'ada', 'Adam', 'Bo', 'Bo Ek', 'Cy'];
const DAYS = ['2020-01-15', '2020-03-01', '2021-07-04'];
const TAGS = ['red', 'green', 'blue'];
const cycle = (list, n) => list[n % list.length];

/** The values that generated conditions use, path by path. */
export const VALUES = {
  name: NAMES,
  'home.city': NAMES,
  age: [0, 5, 10, 25],
  scores: [1, 50, 99],
  tags: TAGS,
  active: [true, false],
  born: DAYS.map((day) => `${day}T00:00:00Z`),
};

const withValues = (paths) =>
  fc
    .constantFrom(...paths)
    .chain((path) =>
      fc
        .uniqueArray(fc.constantFrom(...VALUES[path]), { minLength: 2, maxLength: 2 })
        .map(([one, other]) => ({ path, one, other })),
    );

/** A path and two different values for it. */
export const any = withValues(Object.keys(VALUES));
export const ordered = withValues(['age', 'scores', 'born']);
export const text = withValues(['name', 'home.city', 'tags']);

/** Conditions on different paths: most peers overwrite one condition with the next on its path. */
export const onDistinctPaths = (condition, minLength = 0) =>
  fc.uniqueArray(condition, { selector: ({ path }) => path, minLength, maxLength: 3 });

/** `n` is unique, so every sort is total. */
export const view = fc.record({
  sort: fc.constantFrom(['n'], ['-n'], ['age', 'n'], ['-name', 'born', '-n']),
  skip: fc.nat(3),
  limit: fc.integer({ min: 1, max: 40 }),
  fields: fc.constantFrom([], ['name'], ['age', 'home.city']),
});

export function usePeerWorld() {
  const people = Array.from({ length: 60 }, (_, n) => [
    `p${n}`,
    {
      _id: objectId(n + 16),
      n,
      name: cycle(NAMES, n),
      home: { city: cycle([...NAMES, undefined], n) },
      age: cycle([0, 5, 10, 25, undefined], n),
      scores: cycle([[1, 99], [50], [], [99]], n),
      tags: cycle([['red'], ['red', 'green'], ['green', 'red'], ['blue'], []], n >> 1),
      active: cycle([true, false, undefined], n >> 2),
      born: `${cycle(DAYS, n >> 1)}T${cycle(['00', '00', '13'], n)}:00:00Z`,
    },
  ]);
  const Person = useDatabase().model(
    {
      n: Number,
      name: String,
      home: { city: String },
      age: Number,
      scores: [Number],
      tags: [String],
      active: Boolean,
      born: Date,
    },
    Object.fromEntries(people),
  );

  /** Each generated URL gives the same documents through `peer` as through the syntax. */
  async function agrees(syntax, urls, peer) {
    let nonEmpty = 0;
    const property = fc.asyncProperty(urls, async (url) => {
      const { filter, sort, skip, limit, projection } = peer(url);
      const theirs = await Person.find(filter, projection)
        .sort(sort)
        .skip(skip)
        .limit(limit)
        .lean();
      expect(await Person.apiQuery(url, { syntax, regex: true }).lean()).toEqual(theirs);
      if (theirs.length > 0) nonEmpty++;
    });
    await fc.assert(property, { seed: 5, numRuns: 250 });
    expect(nonEmpty).toBeGreaterThan(100);
  }
  return { agrees };
}
