import fc from 'fast-check';
import { useDatabase } from '../../support/database';

const db = useDatabase();
const Row = db.define({
  kind: String,
  flag: Boolean,
  size: Number,
  tags: [String],
  scores: [Number],
  at: Date,
});

const refill = async (documents) => {
  await Row.collection.deleteMany({});
  await Row.collection.insertMany(documents.map((one) => ({ ...one })));
};

const nullable = (values) => fc.option(values, { nil: null });
const small = fc.integer({ min: -3, max: 9 });
const documents = fc.array(
  fc.record(
    {
      kind: nullable(fc.constantFrom('a', 'b', 'c')),
      flag: nullable(fc.boolean()),
      size: nullable(small),
      tags: fc.array(fc.constantFrom('x', 'y', 'z'), { maxLength: 3 }),
      scores: fc.array(small, { maxLength: 3 }),
    },
    { requiredKeys: [] },
  ),
  { minLength: 1, maxLength: 25, size: 'max' },
);

const sum = (values) => values.reduce((a, b) => a + b, 0);
const FUNCTIONS = {
  count: (values) => values.length,
  sum,
  avg: (values) => (values.length ? sum(values) / values.length : null),
  min: (values) => (values.length ? Math.min(...values) : null),
  max: (values) => (values.length ? Math.max(...values) : null),
  distinct: (values) => new Set(values).size,
};

function expectedRows(stored, keys, calls) {
  const groups = new Map();
  for (const document of stored) {
    const combinations = keys.reduce(
      (heads, key) =>
        heads.flatMap((head) => [document[key] ?? null].flat().map((value) => [...head, value])),
      [[]],
    );
    for (const id of combinations.map((values) => JSON.stringify(values))) {
      groups.set(id, [...(groups.get(id) ?? []), document]);
    }
  }
  return [...groups].map(([id, members]) => ({
    ...Object.fromEntries(keys.map((key, index) => [key, JSON.parse(id)[index]])),
    count: members.length,
    ...Object.fromEntries(
      calls.map(([name, path]) => [
        `${name}_${path}`,
        FUNCTIONS[name](members.flatMap((member) => member[path] ?? [])),
      ]),
    ),
  }));
}

const COMPARISONS = {
  in: (value, bound) => value === bound,
  ne: (value, bound) => value !== bound,
  gte: (value, bound) => value !== null && value >= bound,
  lt: (value, bound) => value !== null && value < bound,
};

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

test('generated groupings, read page by page, equal sums in plain JavaScript', () =>
  fc.assert(
    fc.asyncProperty(
      documents,
      fc.shuffledSubarray(['kind', 'flag', 'size', 'tags']),
      fc.array(
        fc.tuple(fc.constantFrom(...Object.keys(FUNCTIONS)), fc.constantFrom('size', 'scores')),
        { maxLength: 4 },
      ),
      fc.integer({ min: 2, max: 9 }),
      fc.array(fc.tuple(fc.nat(), fc.constantFrom(...Object.keys(COMPARISONS)), small), {
        maxLength: 2,
      }),
      async (stored, keys, calls, per_page, conditions) => {
        await refill(stored);
        const aggregate = ['count', ...calls.map(([name, path]) => `${name}(${path})`)].join();
        const { summary } = await Row.apiPage({ summary: aggregate, per_page }, { summary: true });
        expect([summary]).toEqual(expectedRows(stored, [], calls));

        const numbers = [
          'count',
          ...calls.map((call) => call.join('_')),
          ...keys.filter((key) => key === 'size'),
        ];
        const nameAt = (index) => numbers[index % numbers.length];
        const and = conditions.map(([index, operator, bound]) => ({
          [nameAt(index)]: { [operator]: bound },
        }));
        const having = and.length > 0 ? { and } : undefined;
        const params = { group_by: keys.join(), aggregate, having, sort_by: '-count', per_page };
        const expected = expectedRows(stored, keys, calls).filter((row) =>
          conditions.every(([index, operator, bound]) =>
            COMPARISONS[operator](row[nameAt(index)], bound),
          ),
        );
        const rows = [];
        for (let page = 1; page <= Math.max(Math.ceil(expected.length / per_page), 1); page++) {
          const { data, total } = await Row.apiAggregate({ ...params, page });
          expect(total).toBe(expected.length);
          rows.push(...data);
        }
        expect(sorted(rows)).toEqual(sorted(expected));
        const counts = rows.map(({ count }) => count);
        expect(counts).toEqual(counts.toSorted((a, b) => b - a));
      },
    ),
    { seed: 6, numRuns: 120 },
  ));

describe.each([
  ['UTC', '2020-12-31'],
  ['Europe/Oslo', '2024-03-31'],
  ['Europe/Oslo', '2024-10-27'],
  ['America/Sao_Paulo', '2018-11-04'], // That day had no midnight.
  ['America/Havana', '2019-11-03'], // That day had two.
  ['Australia/Lord_Howe', '2021-04-04'], // The clock moves by half an hour.
  ['Asia/Kathmandu', '2020-01-01'],
  ['America/New_York', '1969-10-26'],
])('buckets in %s around %s', (timeZone, day) => {
  const STEP = 15 * 60_000;
  const times = Array.from({ length: 400 }, (_, n) => Date.parse(day) + (n - 160) * STEP);
  const clock = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'short' });
  const dayOf = (time) => clock.format(time).slice(0, 10);
  const LABELS = {
    day: dayOf,
    week: (time) => Math.floor((Date.parse(dayOf(time)) / 86_400_000 + 3) / 7),
    month: (time) => dayOf(time).slice(0, 7),
    quarter: (time) => dayOf(time).slice(0, 5) + Math.ceil(Number(dayOf(time).slice(5, 7)) / 3),
    year: (time) => dayOf(time).slice(0, 4),
  };
  const bucketsOf = async (unit) =>
    (await Row.apiAggregate(`group_by=at:${unit}&per_page=200`, { timeZone })).data;
  beforeAll(() => refill(times.map((time) => ({ at: new Date(time) }))));

  test.each(Object.entries(LABELS))('each %s starts when the calendar turns', async (unit, of) => {
    const rows = await bucketsOf(unit);
    const labels = times.map(of);
    expect(rows.map(({ at, count }) => [of(+at), count])).toEqual(
      [...new Set(labels)].map((label) => [label, labels.filter((one) => one === label).length]),
    );
    for (const { at } of rows) expect(of(at - 1)).not.toBe(of(+at));
  });

  test('an hour holds at most sixty minutes, and all but a cut one start on the hour', async () => {
    const rows = await bucketsOf('hour');
    expect(Math.max(...rows.map(({ count }) => count))).toBe(4);
    expect(sum(rows.map(({ count }) => count))).toBe(times.length);
    const offTheHour = rows.filter(({ at }) => !clock.format(at).endsWith(':00'));
    expect(offTheHour).toHaveLength(timeZone === 'Australia/Lord_Howe' ? 1 : 0);
  });
});
