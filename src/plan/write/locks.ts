/** Which values a body may not change, and when it leaves one as it is. */
import type { Schema } from 'mongoose';
import type { Change } from '../../ir/change';
import type { Field } from '../../schema/field';
import type { BodyNode } from './body-node';
import { isSameStored } from './values';

export function isImmutable(
  { field, isNew, holder }: BodyNode,
  path: string,
  schema: Schema,
): boolean {
  if (isNew) return false;
  if (holder && (path === '_id' || path === schema.get('discriminatorKey'))) return true;
  const { immutable } = field;
  return typeof immutable === 'function'
    ? holder !== undefined && Boolean(immutable.call(holder, holder))
    : Boolean(immutable);
}

/** Whether an immutable path lies under a field, outside any array. */
export const holdsImmutable = (field: Field, seen: Field[] = []): boolean =>
  !seen.includes(field) &&
  field.depth === 0 &&
  [...(field.shape?.fields.values() ?? [])].some(
    (child) => Boolean(child.immutable) || holdsImmutable(child, [...seen, field]),
  );

/** Whether a change to a locked path only repeats its default, which the client may have read. */
export function repeatsDefault(
  change: Change,
  { holder, field, stored, shown }: BodyNode,
  schema: Schema,
): boolean {
  if (change.type !== 'set') return false;
  // An id that two reads of one record disagree on is not stored, even if a hook has set it since.
  if (change.path === '_id' && holder && shown !== undefined && !isSameStored(shown, stored))
    return true;
  const defaultValue = (schema.path(change.path) as { defaultValue?: unknown } | undefined)
    ?.defaultValue;
  const isMade = typeof defaultValue === 'function';
  // One that is not stored is made anew on each read, so the client's copy cannot match.
  if (holder) return isMade && field.depth === 0 && holder.$isDefault?.(change.path) === true;
  return (
    stored === undefined &&
    isSameStored(change.value, field.depth > 0 ? [] : isMade ? undefined : defaultValue)
  );
}

/** Whether the schema gives a path a default. An array's empty one and a new `_id` are Mongoose's. */
export function hasOwnDefault({ hasDefault, depth }: Field, path: string, schema: Schema): boolean {
  if (!hasDefault || path === '_id') return false;
  const type = schema.path(path) as { options?: { default?: unknown } } | undefined;
  return depth === 0 || type?.options?.default !== undefined;
}
