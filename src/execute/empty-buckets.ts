/** Works out the buckets that `:fill` adds, between those that the server found. */

import { alignmentOf, lengthOfBucket } from '../compile/aggregation/buckets';
import { cellOf, groupStages } from '../compile/aggregation/grouping';
import { failure } from '../errors';
import { limitMessage } from '../limits';
import type { TimeBucket } from '../operators/aggregate-functions';
import type { Grouping, GroupKey } from '../plan/grouping';
import type { Policy } from '../policy/policy';
import { canonicalZone, fromWallClock, toWallClock, utcDay } from '../util/time-zone';
import { runPipeline } from './commands';
import type { GroupSource } from './group-joins';

const MONTHS_IN = { month: 1, quarter: 3, year: 12 };

function nextStart(start: number, bucket: TimeBucket, timeZone: string): number {
  const length = lengthOfBucket(bucket);
  const wall = toWallClock(start, timeZone);
  if (length) {
    if (alignmentOf(bucket, timeZone) !== 'day') return start + length;
    return Math.max(fromWallClock((Math.floor(wall / length) + 1) * length, timeZone), start + 1);
  }
  const { unit, size } = bucket;
  const date = new Date(wall);
  const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()];
  if (unit === 'day' || unit === 'week')
    return fromWallClock(utcDay(year, month, day + size * (unit === 'week' ? 7 : 1)), timeZone);
  return fromWallClock(
    utcDay(year, month + size * MONTHS_IN[unit as keyof typeof MONTHS_IN], 1),
    timeZone,
  );
}

/** The starts of the buckets strictly between two. */
function* between(
  low: unknown,
  high: unknown,
  { bucket, at }: GroupKey,
  { options, view }: Policy,
): Generator {
  if (!bucket) return;
  if ('unit' in bucket) {
    const next = (start: number) =>
      nextStart(start, bucket, canonicalZone(options.timeZone ?? 'UTC'));
    for (let start = next(Number(low)); start < Number(high); start = next(start))
      yield new Date(start);
    return;
  }
  const [first = 0, last = 0] = [low, high].map((value) =>
    Math.round(Number(String(value)) / bucket.width),
  );
  for (let step = 1; step < last - first; step++) {
    const start = Number(((first + step) * bucket.width).toPrecision(15));
    yield at.field.kind === 'decimal' || at.field.kind === 'bigint'
      ? view.model.base.Types.Decimal128.fromString(String(start))
      : start;
  }
}

/** Every bucket from the first to the last, for the key that has `:fill`. Undefined if none has. */
export async function listBuckets(
  policy: Policy,
  grouping: Grouping,
  { find, stages, joins }: GroupSource,
) {
  const key = grouping.keys.find(({ fill }) => fill);
  if (!key) return undefined;
  const { limits, options, view } = policy;
  const listing = groupStages(
    { ...grouping, keys: [key], measures: [], order: [] },
    options.timeZone ?? 'UTC',
    joins,
  );
  const rows = await runPipeline(view.model, find, [...stages, ...listing], {
    skip: 0,
    limit: limits.buckets + 2,
  });
  const buckets: unknown[] = [];
  function add(bucket: unknown): void {
    if (buckets.push(bucket) <= limits.buckets) return;
    throw failure(
      400,
      'limit_exceeded',
      key?.param ?? '',
      limitMessage(limits, 'buckets'),
      'Use a larger bucket, or narrow the filter.',
    );
  }
  for (const found of rows.map((row) => cellOf(row, 0)).filter((value) => value !== null)) {
    if (buckets.length > 0)
      for (const empty of between(buckets.at(-1), found, key, policy)) add(empty);
    add(found);
  }
  return buckets;
}
