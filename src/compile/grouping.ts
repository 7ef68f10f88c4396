import type { PlainObject } from '../objects';
import type { Column, GroupKey, Grouping } from '../plan/grouping';
import { arrayLevels, bucketOf, firstStartOf, replaceRoot } from './expressions';
import { recipeOf, type Recipe, type Tally } from './measures';

/** Columns go by position in a pipeline, so that no name from a client is ever a field there. */
const slot = (index: number) => `c${index}`;

/** One document for each element. Keys in one array share it, as do the functions over it. */
function unwindStages(keys: readonly GroupKey[]): PlainObject[] {
  const unwound: string[] = [];
  const times = (paths: string[], path: string) => paths.filter((one) => one === path).length;
  for (const levels of keys.map(({ at }) => arrayLevels(at))) {
    for (const path of levels) if (times(unwound, path) < times(levels, path)) unwound.push(path);
  }
  return unwound.flatMap((path) => [
    { $match: { [path]: { $not: { $size: 0 } } } },
    { $unwind: { path: `$${path}`, preserveNullAndEmptyArrays: true } },
  ]);
}

function groupId(keys: readonly GroupKey[], timeZone: string): PlainObject | null {
  const valueOf = ({ at, bucket }: GroupKey) =>
    bucket ? bucketOf(`$${at.path}`, bucket, timeZone) : { $ifNull: [`$${at.path}`, null] };
  return keys.length > 0
    ? Object.fromEntries(keys.map((key, index) => [slot(index), valueOf(key)]))
    : null;
}

const accumulators = (tallies: Tally[], inputOf: (tally: Tally) => unknown) =>
  Object.fromEntries(tallies.map((tally) => [tally.name, { [tally.operator]: inputOf(tally) }]));

/**
 * A set of values in one group would have to fit in memory. So each value first makes a group of
 * its own, which can spill to disk, and those are then counted. One more entry carries the tallies.
 */
function tallyStages(_id: unknown, recipes: Recipe[]): PlainObject[] {
  const tallies = recipes.flatMap((recipe) => recipe.tallies);
  const sets = recipes.flatMap((recipe) => recipe.distinct ?? []);
  if (sets.length === 0) return [{ $group: { _id, ...accumulators(tallies, (one) => one.input) } }];

  const entries = [
    [Object.fromEntries(tallies.map(({ name, input }) => [name, input]))],
    ...sets.map(({ name, values }) => ({
      $map: { input: values, in: { set: name, value: '$$this' } },
    })),
  ];
  const sizes = sets.map(({ name }) => [
    name,
    { $sum: { $cond: [{ $eq: ['$_id.set', name] }, 1, 0] } },
  ]) as [string, unknown][];
  return [
    replaceRoot({ group: _id, entry: { $concatArrays: entries } }),
    { $unwind: '$entry' },
    {
      $group: {
        _id: { group: '$group', set: '$entry.set', value: '$entry.value' },
        ...accumulators(tallies, ({ name }) => `$entry.${name}`),
      },
    },
    {
      $group: {
        _id: '$_id.group',
        ...accumulators(tallies, ({ name }) => `$${name}`),
        ...Object.fromEntries(sizes),
      },
    },
  ];
}

/** One document for each group, with nothing worked out. */
export const groupCountStages = ({ keys }: Grouping, timeZone: string) => [
  ...unwindStages(keys),
  { $group: { _id: groupId(keys, timeZone) } },
];

export const columnsOf = ({ keys, measures }: Grouping): Column[] => [...keys, ...measures];

/** The rows in their order. Each value is boxed, since the server cannot sort by two arrays. */
export function groupStages(grouping: Grouping, timeZone: string): PlainObject[] {
  const { keys, measures, order } = grouping;
  const columns = columnsOf(grouping);
  const recipes = measures.map((one) => recipeOf(one, slot(columns.indexOf(one))));
  const values = [
    ...keys.map(({ bucket }, index) => {
      const key = `$_id.${slot(index)}`;
      return bucket ? firstStartOf(key, bucket, timeZone) : key;
    }),
    ...recipes.map(({ result }) => result),
  ];
  const $sort: PlainObject = {};
  for (const { column, direction } of order) $sort[slot(columns.indexOf(column))] = direction;
  for (const index of keys.keys()) $sort[slot(index)] ??= 1;
  return [
    ...unwindStages(keys),
    ...tallyStages(groupId(keys, timeZone), recipes),
    replaceRoot(Object.fromEntries(values.map((value, index) => [slot(index), { value }]))),
    ...(keys.length > 0 ? [{ $sort }] : []),
  ];
}

/** A column's value in a document that `groupStages` gave. */
export const cellOf = (row: PlainObject, index: number): unknown =>
  (row[slot(index)] as { value?: unknown }).value ?? null;
