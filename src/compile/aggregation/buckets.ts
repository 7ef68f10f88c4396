import type { Bucket, TimeBucket } from '../../operators/aggregate-functions';
import type { Field } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';
import { canonicalZone, DAY } from '../../util/time-zone';

const [MINUTE, HOUR] = [60_000, 3_600_000];

/** The length of a bucket of minutes or hours. */
export const lengthOfBucket = ({ unit, size }: TimeBucket) =>
  unit === 'minute' ? size * MINUTE : unit === 'hour' ? size * HOUR : undefined;

/**
 * How a bucket is aligned. `$dateTrunc` counts minutes and hours from the year 2000, and so drifts from
 * the clock when that is changed. A bucket that divides the hour or the day follows the clock instead.
 */
export function alignmentOf(bucket: TimeBucket, timeZone: string): 'hour' | 'day' | 'epoch' {
  const length = lengthOfBucket(bucket);
  if (length === undefined || timeZone === 'UTC') return 'epoch';
  return HOUR % length === 0 ? 'hour' : DAY % length === 0 ? 'day' : 'epoch';
}

function timeBucketStart(date: string, bucket: TimeBucket, timezone: string): unknown {
  const alignment = alignmentOf(bucket, timezone);
  const fromEpoch = {
    $dateTrunc: { date, unit: bucket.unit, binSize: bucket.size, timezone, startOfWeek: 'monday' },
  };
  if (alignment === 'epoch') return fromEpoch;
  const length = lengthOfBucket(bucket) ?? HOUR;
  const minutes = { $add: [{ $multiply: ['$$clock.hour', 60] }, '$$clock.minute'] };
  const into = { $mod: [minutes, length / MINUTE] };
  const first = { $subtract: [minutes, into] };
  const start =
    alignment === 'hour'
      ? {
          $subtract: [
            date,
            {
              $add: [
                { $multiply: [into, MINUTE] },
                { $multiply: ['$$clock.second', 1000] },
                '$$clock.millisecond',
              ],
            },
          ],
        }
      : {
          $dateFromParts: {
            year: '$$clock.year',
            month: '$$clock.month',
            day: '$$clock.day',
            minute: first,
            timezone,
          },
        };
  // `$dateFromParts` fails on other years, and old data may hold a date such as 0001-01-01.
  const isInRange = { $and: [{ $gte: ['$$clock.year', 1] }, { $lte: ['$$clock.year', 9999] }] };
  const vars = { clock: { $dateToParts: { date, timezone } } };
  return { $let: { vars, in: { $cond: [isInRange, start, fromEpoch] } } };
}

/** In binary, 0.3 / 0.1 is just under 3. So fractions and wide numbers are divided as decimals. */
function binStart(value: string, width: number, { kind }: Field): unknown {
  const isWide = kind === 'decimal' || kind === 'bigint';
  const startOf = (number: unknown, step: unknown) => ({
    $multiply: [{ $floor: { $divide: [number, step] } }, step],
  });
  if (Number.isInteger(width) && !isWide) return { $toDouble: startOf(value, width) };
  const start = startOf({ $toDecimal: value }, { $toDecimal: String(width) });
  return isWide ? start : { $toDouble: start };
}

/** Where a value's bucket starts. Null for a value of another type, which would be an error. */
export function bucketExpression(
  { path, field }: ResolvedPath,
  bucket: Bucket,
  timeZone: string,
): unknown {
  const value = `$${path}`;
  if ('unit' in bucket)
    return {
      $cond: [
        { $eq: [{ $type: value }, 'date'] },
        timeBucketStart(value, bucket, canonicalZone(timeZone)),
        null,
      ],
    };
  const isFinite = {
    $and: [{ $isNumber: value }, { $gt: [value, -1e300] }, { $lt: [value, 1e300] }],
  };
  return { $cond: [isFinite, binStart(value, bucket.width, field), null] };
}

/** Where the clock goes back, a bucket's time of day comes twice, and the server may give the second. */
export function firstBucketStart(start: string, bucket: Bucket, timeZone: string): unknown {
  const timezone = canonicalZone(timeZone);
  if (!('unit' in bucket) || timezone === 'UTC') return start;
  const isShort = lengthOfBucket(bucket) !== undefined;
  if (isShort && alignmentOf(bucket, timezone) !== 'day') return start;
  const hourBefore = { $subtract: [start, HOUR] };
  const clockOf = (date: unknown) => ({ [isShort ? '$hour' : '$dayOfMonth']: { date, timezone } });
  return { $cond: [{ $eq: [clockOf(hourBefore), clockOf(start)] }, hourBefore, start] };
}
