import type { Kind } from '../schema/field';
import { isMultiValued } from '../schema/schema-info';
import type { SortKey } from '../ir/filter';
import type { VisibleSchema } from '../policy/visible-schema';

/** The kinds whose values have one order. */
const ORDERED: readonly Kind[] = [
  'string',
  'boolean',
  'date',
  'objectId',
  'number',
  'int32',
  'bigint',
  'decimal',
  'uuid',
  'binary',
];

/** The sort up to `_id`, if a cursor can be right for it and would show no hidden value. */
export function cursorKeysOf(sort: readonly SortKey[], view: VisibleSchema): SortKey[] | undefined {
  const id = view.locate('_id');
  if (!id) return undefined;
  const end = sort.findIndex(({ at }) => at.path === '_id');
  const keys: SortKey[] = end < 0 ? [...sort, { at: id, direction: 1 }] : sort.slice(0, end + 1);
  const serves = ({ at, computed }: SortKey) =>
    ORDERED.includes(at.field.kind) &&
    !isMultiValued(at) &&
    !at.positional &&
    (computed ? computed.of.isVisible : view.locate(at.path));
  return keys.every(serves) ? keys : undefined;
}

/** The stored paths that cursors are made of. */
export function cursorPaths(cursorKeys: readonly SortKey[] = []): string[] {
  const paths = [];
  for (const { at, computed } of cursorKeys) if (!computed) paths.push(at.path);
  return paths;
}
