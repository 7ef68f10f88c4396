import mongoose from 'mongoose';
import { isObject } from './edits';

const { EJSON, serialize } = mongoose.mongo.BSON;

/** Text that shows each value's BSON type. */
export const print = (value) =>
  value === undefined ? 'nothing' : EJSON.stringify(value, { relaxed: false });

const isSame = (one, other) =>
  one === undefined || other === undefined
    ? one === other
    : Buffer.compare(serialize({ value: one }), serialize({ value: other })) === 0;

/** Where the bytes of two values differ. The server chooses the place of a new key, so that is let be. */
export function differences(expected, found, path = [], newKey = '') {
  if (isSame(expected, found)) return [];
  const areAlike = [isObject, Array.isArray].some((is) => is(expected) && is(found));
  if (!areAlike) return [{ path, expected, found }];
  const keys = [...new Set([...Object.keys(expected), ...Object.keys(found)])];
  const inner = keys.flatMap((key) =>
    differences(expected[key], found[key], [...path, key], newKey),
  );
  const [before, after] = [expected, found].map((value) =>
    Object.keys(value).filter(
      (key) => key in expected && key in found && [...path, key].join('.') !== newKey,
    ),
  );
  return isSame(before, after)
    ? inner
    : [...inner, { path: [...path, '(keys)'], expected: before, found: after }];
}
