import { bsonTypeOf, type PlainObject } from '../util/objects';
import type { Policy } from '../policy/policy';
import type { Column, Grouping } from '../plan/grouping';
import { cellOf, columnsOf, groupStages } from '../compile/aggregation/grouping';
import type { Pipeline } from '../compile/aggregation/pipeline';
import { runPipeline } from './commands';

const isCount = (column: Column) =>
  'function' in column && (column.function === 'count' || column.function === 'distinct');

/** The driver gives a 64-bit integer as a number, a Long or a bigint, and the sum is a decimal. */
function asDeclared(value: unknown, column: Column): unknown {
  const type = bsonTypeOf(value);
  const isLong = type === 'Long' || typeof value === 'bigint';
  const kind = isCount(column) ? 'number' : column.at?.field.kind;
  if (kind === 'number' || kind === 'int32') return isLong ? Number(String(value)) : value;
  if (kind !== 'bigint' || ('function' in column && column.function === 'avg')) return value;
  const isNumber = typeof value === 'number' || isLong || type === 'Decimal128';
  const digits = isNumber ? /^(-?\d+)(?:\.0*)?$/.exec(String(value))?.[1] : undefined;
  return digits === undefined ? value : BigInt(digits);
}

const rowOf = (columns: Column[], valueOf: (column: Column, index: number) => unknown) =>
  Object.fromEntries(
    columns.map((column, index) => [column.name, asDeclared(valueOf(column, index), column)]),
  );

/** What a function gives for no documents. */
const ofNothing = (column: Column) =>
  isCount(column) || ('function' in column && column.function === 'sum') ? 0 : null;

/** The row for a document that `groupStages` gave. */
export const groupRowOf = (grouping: Grouping, stored: PlainObject) =>
  rowOf(columnsOf(grouping), (_, index) => cellOf(stored, index));

/** A run of a grouping's rows. With no keys there is one row, even if nothing matches. */
export async function fetchGroups(
  { view, options }: Policy,
  grouping: Grouping,
  { find, stages }: Pick<Pipeline, 'find' | 'stages'>,
  skip: number,
  limit: number,
): Promise<PlainObject[]> {
  const all = [...stages, ...groupStages(grouping, options.timeZone ?? 'UTC')];
  const rows = await runPipeline(view.model, find, all, { skip, limit });
  if (rows.length === 0 && skip === 0 && grouping.keys.length === 0) {
    return [rowOf(columnsOf(grouping), ofNothing)];
  }
  return rows.map((row) => groupRowOf(grouping, row));
}
