/** What every grouping's pipeline is made of, with or without partners. */

import type { GroupKey } from '../../plan/grouping';
import type { PlainObject } from '../../util/objects';
import { bucketExpression } from './buckets';
import { arrayLevels } from './expressions';
import type { Accumulator } from './measures';

/** One document for each element. Keys in one array share it, as do the functions over it. */
export function unwindStages(keys: readonly GroupKey[]): PlainObject[] {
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

export const keyValue = ({ at, bucket }: GroupKey, timeZone: string) =>
  bucket ? bucketExpression(at, bucket, timeZone) : { $ifNull: [`$${at.path}`, null] };

export const groupFields = (
  accumulators: Accumulator[],
  inputOf: (accumulator: Accumulator) => unknown,
) =>
  Object.fromEntries(
    accumulators.map((accumulator) => [
      accumulator.name,
      { [accumulator.operator]: inputOf(accumulator) },
    ]),
  );
