import { failure, quote } from '../../errors';
import { isSameJson, UNPROCESSABLE } from '../../plan/write/body';
import { cached, isPlainObject, overlap, type PlainObject } from '../../util/objects';
import type { Column } from './column';

const keysByColumn = new WeakMap<Column, string[]>();

const placeOf = ({ at, path }: Column) => at?.path ?? path;

/** Sets a value, unless another cell has said otherwise. */
function put(body: PlainObject, keys: string[], value: unknown): boolean {
  let holder = body;
  for (let at = 0; ; at++) {
    const key = keys[at] as string;
    const isLast = at === keys.length - 1;
    if (!Object.hasOwn(holder, key)) holder[key] = isLast ? value : {};
    const held = holder[key];
    if (isLast) return isSameJson(held, value);
    if (!isPlainObject(held)) return false;
    holder = held;
  }
}

/**
 * The body for a row's values, with a reference's value being its id. Throws an `ApiQueryError` if
 * two cells disagree, as those of `home` and `home.city` can.
 */
export function bodyOf(values: [Column, unknown][], isUpdate: boolean): PlainObject {
  const body: PlainObject = {};
  for (const [column, value] of values) {
    if (value === undefined || column.kind === 'shown') continue;
    const place = placeOf(column);
    if (isUpdate && place === '_id') continue;
    if (
      put(
        body,
        cached(keysByColumn, column, () => place.split('.')),
        value,
      )
    )
      continue;
    const [other = column] =
      values.find(([one]) => one !== column && overlap(placeOf(one), place)) ?? [];
    const message = `expected the columns ${quote(other.header)} and ${quote(column.header)} to agree, or one of them empty`;
    throw failure(UNPROCESSABLE, 'invalid_value', column.path, message);
  }
  return body;
}
