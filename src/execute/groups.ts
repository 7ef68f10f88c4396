import { cellOf, columnsOf, groupStages, ofNothing } from '../compile/aggregation/grouping';
import { havingStages } from '../compile/aggregation/having';
import { failure } from '../errors';
import { limitMessage } from '../limits';
import type { Column, Grouping } from '../plan/grouping';
import type { Policy } from '../policy/policy';
import { bsonTypeOf, isArray, type PlainObject } from '../util/objects';
import { runPipeline } from './commands';
import { listBuckets } from './empty-buckets';
import type { GroupSource } from './group-joins';

const isCount = (column: Column) =>
  'function' in column && (column.function === 'count' || column.function === 'distinct');

/** The driver gives a 64-bit integer as a number, a Long or a bigint, and the sum is a decimal. */
function asDeclared(value: unknown, column: Column): unknown {
  if (isArray(value)) return value.map((item) => asDeclared(item, column));
  const type = bsonTypeOf(value);
  const isLong = type === 'Long' || typeof value === 'bigint';
  const kind = isCount(column) ? 'number' : column.at?.field.kind;
  if (kind === 'number' || kind === 'int32') return isLong ? Number(String(value)) : value;
  if (
    kind !== 'bigint' ||
    ('function' in column && ['avg', 'stddev', 'variance'].includes(column.function))
  )
    return value;
  const isNumber = typeof value === 'number' || isLong || type === 'Decimal128';
  const digits = isNumber ? /^(-?\d+)(?:\.0*)?$/.exec(String(value))?.[1] : undefined;
  return digits === undefined ? value : BigInt(digits);
}

const rowOf = (columns: Column[], valueOf: (column: Column, index: number) => unknown) =>
  Object.fromEntries(
    columns.map((column, index) => [column.name, asDeclared(valueOf(column, index), column)]),
  );

/** The row for a document that `groupStages` gave. */
export function groupRowOf(
  grouping: Grouping,
  stored: PlainObject,
  { limits }: Policy,
): PlainObject {
  return rowOf(columnsOf(grouping), (column, index) => {
    const value = cellOf(stored, index);
    if (
      'function' in column &&
      column.function === 'values' &&
      isArray(value) &&
      value.length > limits.values
    ) {
      throw failure(
        400,
        'limit_exceeded',
        column.param ?? '',
        limitMessage(limits, 'values'),
        'Count them with distinct, or group by that path.',
      );
    }
    return value;
  });
}

/** The stages that give a grouping's rows in order. */
export async function stagesOfGroups(policy: Policy, grouping: Grouping, pipeline: GroupSource) {
  const buckets = await listBuckets(policy, grouping, pipeline);
  return [
    ...pipeline.stages,
    ...groupStages(grouping, policy.options.timeZone ?? 'UTC', pipeline.joins, buckets),
    ...havingStages(grouping),
  ];
}

/** A run of a grouping's rows. With no keys there is one row, even if nothing matches. */
export async function fetchGroups(
  policy: Policy,
  grouping: Grouping,
  source: GroupSource,
  skip: number,
  limit: number,
): Promise<PlainObject[]> {
  const all = await stagesOfGroups(policy, grouping, source);
  const rows = await runPipeline(policy.view.model, source.find, all, { skip, limit });
  if (rows.length === 0 && skip === 0 && grouping.keys.length === 0 && !grouping.having) {
    return [rowOf(columnsOf(grouping), ofNothing)];
  }
  return rows.map((row) => groupRowOf(grouping, row, policy));
}
