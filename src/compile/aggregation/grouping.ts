import type { Column, Grouping, GroupKey } from '../../plan/grouping';
import { slot } from '../../plan/row-view';
import type { PlainObject } from '../../util/objects';
import { firstBucketStart } from './buckets';
import { replaceRoot } from './expressions';
import { groupFields, keyValue, unwindStages } from './group-parts';
import { type AggregatePlan, compileMeasure } from './measures';
import { type GroupInput, type GroupJoin, inputThroughJoins } from './partner-groups';

function inputOf(
  keys: readonly GroupKey[],
  plans: AggregatePlan[],
  timeZone: string,
  joins: readonly GroupJoin[] = [],
): GroupInput {
  if (keys.some(({ links }) => links.length > 0))
    return inputThroughJoins(keys, plans, joins, timeZone);
  return { stages: unwindStages(keys), values: keys.map((key) => keyValue(key, timeZone)), plans };
}

const groupId = ({ values }: GroupInput) =>
  values.length > 0 ? Object.fromEntries(values.map((value, index) => [slot(index), value])) : null;

/**
 * A set of values in one group would have to fit in memory. So each value first makes a group of
 * its own, which can spill to disk, and those are then counted or ranked. One more entry carries the accumulators.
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
  const picks = sets.map(({ name, pick }) => [name, pick({ $eq: ['$_id.set', name] })]) as [
    string,
    unknown,
  ][];
  const $setWindowFields = {
    partitionBy: { group: '$_id.group', set: '$_id.set' },
    sortBy: { '_id.value': 1 },
    output: {
      place: { $sum: 1, window: { documents: ['unbounded', 'current'] } },
      upTo: { $sum: '$times', window: { documents: ['unbounded', 'current'] } },
      all: { $sum: '$times', window: { documents: ['unbounded', 'unbounded'] } },
    },
  };
  return [
    replaceRoot({ group: _id, entry: { $concatArrays: entries } }),
    { $unwind: '$entry' },
    {
      $group: {
        _id: { group: '$group', set: '$entry.set', value: '$entry.value' },
        times: { $sum: 1 },
        ...groupFields(accumulators, ({ name }) => `$entry.${name}`),
      },
    },
    ...(sets.some(({ isRanked }) => isRanked) ? [{ $setWindowFields }] : []),
    {
      $group: {
        _id: '$_id.group',
        ...groupFields(accumulators, ({ name }) => `$${name}`),
        ...Object.fromEntries(picks),
      },
    },
  ];
}

/** One document for each group, with nothing worked out. */
export function groupCountStages(
  { keys }: Grouping,
  timeZone: string,
  joins?: readonly GroupJoin[],
) {
  const input = inputOf(keys, [], timeZone, joins);
  return [...input.stages, { $group: { _id: groupId(input) } }];
}

export const columnsOf = ({ keys, measures }: Grouping): Column[] => [...keys, ...measures];

/** What a function gives for no documents. */
export function ofNothing(column: Column): unknown {
  const name = 'function' in column ? column.function : '';
  return name === 'values' ? [] : ['count', 'distinct', 'sum'].includes(name) ? 0 : null;
}

/** Adds a row for each bucket that has none, beside each combination of the other keys. */
function fillStages(grouping: Grouping, buckets: unknown[]): PlainObject[] {
  const filled = grouping.keys.findIndex(({ fill }) => fill);
  const others = [...grouping.keys.keys()].filter((index) => index !== filled).map(slot);
  const cell = (column: Column, index: number) => {
    if (others.includes(slot(index))) return `$_id.${slot(index)}`;
    return { value: index === filled ? '$$this' : { $literal: ofNothing(column) } };
  };
  const empty = Object.fromEntries(
    columnsOf(grouping).map((column, index) => [slot(index), cell(column, index)]),
  );
  const missing = { $setDifference: [{ $literal: buckets }, `$rows.${slot(filled)}.value`] };
  return [
    {
      $group: {
        _id: Object.fromEntries(others.map((name) => [name, `$${name}`])),
        rows: { $push: '$$ROOT' },
      },
    },
    { $project: { rows: { $concatArrays: ['$rows', { $map: { input: missing, in: empty } }] } } },
    { $unwind: '$rows' },
    replaceRoot('$rows'),
  ];
}

/** The rows in their order. Each value is boxed, since the server cannot sort by two arrays. */
export function groupStages(
  grouping: Grouping,
  timeZone: string,
  joins: readonly GroupJoin[] | undefined,
  buckets?: unknown[],
): PlainObject[] {
  const { keys, measures, order } = grouping;
  const columns = columnsOf(grouping);
  const plans = measures.map((one) => compileMeasure(one, slot(columns.indexOf(one)), grouping));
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
  const input = inputOf(keys, plans, timeZone, joins);
  return [
    ...input.stages,
    ...accumulatorStages(groupId(input), input.plans),
    replaceRoot(Object.fromEntries(values.map((value, index) => [slot(index), { value }]))),
    ...(buckets ? fillStages(grouping, buckets) : []),
    ...(keys.length > 0 ? [{ $sort }] : []),
  ];
}

/** A column's value in a document that `groupStages` gave. */
export const cellOf = (row: PlainObject, index: number): unknown =>
  (row[slot(index)] as { value?: unknown }).value ?? null;
