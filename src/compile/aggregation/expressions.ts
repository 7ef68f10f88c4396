import { canonicalZone } from '../../util/time-zone';
import type { ResolvedPath } from '../../schema/schema-info';
import type { Bucket } from '../../operators/aggregate-functions';

type StoredPath = Pick<ResolvedPath, 'arrays' | 'path' | 'field' | 'keys'>;

/** Each path on the way to a value at which an array may be stored, once for each level of it. */
export function arrayLevels({ arrays, path, field, keys }: StoredPath): string[] {
  const declared = arrays.flatMap((array) => Array<string>(array.depth).fill(array.path));
  if (!field.maybeArray) return declared;
  // Inside Mixed, any segment may be an array. Where a segment is none, nothing changes.
  const prefixes = keys.map((_, at) => path.split('.', at + 1).join('.'));
  return prefixes.flatMap((prefix) => [prefix, ...declared.filter((one) => one === prefix)]);
}

const asArray = (value: unknown) => ({ $cond: [{ $isArray: [value] }, value, [value]] });

/** The values at a path as one flat array. */
export function valuesAt(at: StoredPath): unknown {
  const flatten = (input: unknown) => ({
    $reduce: { input, initialValue: [], in: { $concatArrays: ['$$value', asArray('$$this')] } },
  });
  return arrayLevels(at)
    .slice(1)
    .reduce<unknown>(flatten, asArray(`$${at.path}`));
}

/** The long form of `$replaceWith`, which Amazon DocumentDB lacks before 8.0. */
export const replaceRoot = (newRoot: unknown) => ({ $replaceRoot: { newRoot } });

export const isPresent = (value: unknown) => ({ $gt: [value, null] });

/** The instant at which a date's bucket starts. Null for anything else, which would be an error. */
export function bucketExpression(date: string, unit: Bucket, timeZone: string): unknown {
  const timezone = canonicalZone(timeZone);
  const start =
    unit === 'hour' && timezone !== 'UTC'
      ? startOfHour(date, timezone)
      : { $dateTrunc: { date, unit, timezone, startOfWeek: 'monday' } };
  return { $cond: [{ $eq: [{ $type: date }, 'date'] }, start, null] };
}

/** `$dateTrunc` counts hours from the year 2000, and so misses a change of clock by half an hour. */
function startOfHour(date: string, timezone: string): unknown {
  const intoHour = [
    { $multiply: ['$$clock.minute', 60_000] },
    { $multiply: ['$$clock.second', 1000] },
    '$$clock.millisecond',
  ];
  return {
    $let: {
      vars: { clock: { $dateToParts: { date, timezone } } },
      in: { $subtract: [date, { $add: intoHour }] },
    },
  };
}

/** Where the clock goes back to midnight, `$dateTrunc` gives the second of that day's two. */
export function firstBucketStart(start: string, unit: Bucket, timeZone: string): unknown {
  const timezone = canonicalZone(timeZone);
  if (unit === 'hour' || timezone === 'UTC') return start;
  const hourBefore = { $subtract: [start, 3_600_000] };
  const dayOf = (date: unknown) => ({ $dayOfMonth: { date, timezone } });
  return { $cond: [{ $eq: [dayOf(hourBefore), dayOf(start)] }, hourBefore, start] };
}
