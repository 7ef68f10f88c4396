/** Puts computed values into the JSON of a result. */

import { type Computed, recordKeyOf } from '../execute/computed-values';
import { untracked } from '../mongoose/internals';
import { storedChild } from '../mongoose/stored-child';
import type { Selection } from '../plan/selection';
import { toJson } from '../util/json';
import { isArray, isPlainObject, type PlainObject } from '../util/objects';

/** Adds a record's own values before the closing brace of its JSON. */
export function spliceComputed(
  json: Buffer,
  { stored, values }: Computed,
  { computed }: Selection,
) {
  const own = computed && values.get(computed)?.get(recordKeyOf(stored) ?? '');
  const members = toJson(own ?? {}).slice(1);
  if (members === '}') return json;
  return Buffer.concat([
    json.subarray(0, -1),
    Buffer.from(json.length > 2 ? `,${members}` : members),
  ]);
}

/** Each record in some JSON, with the values that it is to get. */
export function placeComputed(root: unknown, { stored, values }: Computed, selection: Selection) {
  const places: [record: PlainObject, values: PlainObject][] = [];
  function visit(json: unknown, source: unknown, keys: string[], level: Selection): void {
    if (isArray(json)) {
      const sources = isArray(source) && source.length === json.length ? untracked(source) : [];
      for (const [at, one] of json.entries()) visit(one, sources[at], keys, level);
      return;
    }
    const [key, ...rest] = keys;
    if (key !== undefined) {
      if (json) visit(storedChild(json, key), storedChild(source, key), rest, level);
      return;
    }
    if (!isPlainObject(json)) return;
    const byKey = level.computed && values.get(level.computed);
    // A transform may have moved a record, or taken its id away.
    const own = byKey?.get(recordKeyOf(json) ?? '') ?? byKey?.get(recordKeyOf(source) ?? '');
    if (own) places.push([json, own]);
    for (const [path, partner] of level.populate)
      visit(json, source, path.split('.'), partner.selection);
  }
  visit(root, stored, [], selection);
  return places;
}
