import type { PlainObject } from '../../util/objects';
import type { Column, Grouping, GroupKey } from '../../plan/grouping';
import { arrayLevels, bucketExpression, firstBucketStart, replaceRoot } from './expressions';
import { compileMeasure, type Accumulator, type AggregatePlan } from './measures';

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
    bucket ? bucketExpression(`$${at.path}`, bucket, timeZone) : { $ifNull: [`$${at.path}`, null] };
  return keys.length > 0
    ? Object.fromEntries(keys.map((key, index) => [slot(index), valueOf(key)]))
    : null;
}

const groupFields = (accumulators: Accumulator[], inputOf: (accumulator: Accumulator) => unknown) =>
  Object.fromEntries(
    accumulators.map((accumulator) => [
      accumulator.name,
      { [accumulator.operator]: inputOf(accumulator) },
    ]),
  );

/**
 * A set of values in one group would have to fit in memory. So each value first makes a group of
 * its own, which can spill to disk, and those are then counted. One more entry carries the accumulators.
 */
function accumulatorStages(_id: unknown, plans: AggregatePlan[]): PlainObject[] {
  const accumulators = plans.flatMap((plan) => plan.accumulators);
  const sets = plans.flatMap((plan) => plan.distinct ?? []);
  if (sets.length === 0)
    return [{ $group: { _id, ...groupFields(accumulators, (one) => one.input) } }];

  const entries = [
    [Object.fromEntries(accumulators.map(({ name, input }) => [name, input]))],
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
        ...groupFields(accumulators, ({ name }) => `$entry.${name}`),
      },
    },
    {
      $group: {
        _id: '$_id.group',
        ...groupFields(accumulators, ({ name }) => `$${name}`),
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
  const plans = measures.map((one) => compileMeasure(one, slot(columns.indexOf(one))));
  const values = [
    ...keys.map(({ bucket }, index) => {
      const key = `$_id.${slot(index)}`;
      return bucket ? firstBucketStart(key, bucket, timeZone) : key;
    }),
    ...plans.map(({ result }) => result),
  ];
  const $sort: PlainObject = {};
  for (const { column, direction } of order) $sort[slot(columns.indexOf(column))] = direction;
  for (const index of keys.keys()) $sort[slot(index)] ??= 1;
  return [
    ...unwindStages(keys),
    ...accumulatorStages(groupId(keys, timeZone), plans),
    replaceRoot(Object.fromEntries(values.map((value, index) => [slot(index), { value }]))),
    ...(keys.length > 0 ? [{ $sort }] : []),
  ];
}

/** A column's value in a document that `groupStages` gave. */
export const cellOf = (row: PlainObject, index: number): unknown =>
  (row[slot(index)] as { value?: unknown }).value ?? null;
