import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { isMultiValued, type SchemaInfo } from '../schema/schema-info';
import { conjunctsOf } from '../ir/mongo-filter';
import { filterUse } from './usage';

export type IndexKeys = Record<string, 1 | -1>;

const RANGES = ['$gt', '$gte', '$lt', '$lte', '$eq', '$all'];

/** An index narrows an anchored pattern. If it ignores case, `caseVariants` makes that possible. */
const isPrefix = (source: unknown) => String(source).startsWith('^');

/** Whether an index could skip most keys for this condition. */
function narrows(condition: unknown): boolean {
  const { source } = (condition ?? {}) as Partial<RegExp>;
  if (!isPlainObject(condition)) return source === undefined || isPrefix(source);
  const { $in, $regex, $elemMatch } = condition;
  return (
    RANGES.some((operator) => operator in condition) ||
    (isArray($in) && $in.every(narrows)) ||
    ($regex !== undefined && isPrefix($regex)) ||
    ($elemMatch !== undefined && narrows($elemMatch))
  );
}

/** `a: { $elemMatch: { b: 1 } }` is served by an index on `a.b`. */
function conditionsOf(filter: unknown, prefix = ''): [string, unknown][] {
  return conjunctsOf(filter).flatMap(([key, condition]): [string, unknown][] => {
    if (key.startsWith('$')) return [];
    const inner = isPlainObject(condition)
      ? conditionsOf(condition.$elemMatch, `${prefix}${key}.`)
      : [];
    return inner.length > 0 ? inner : [[prefix + key, condition]];
  });
}

/** The index that would serve a find best: equalities, then the sort, then ranges. */
export function idealIndex(
  filter: PlainObject,
  sort: PlainObject,
  schemaInfo: SchemaInfo,
): IndexKeys {
  const conditions = conditionsOf(filter).filter(([, condition]) => narrows(condition));
  const { fixed } = filterUse({ $and: conditions.map(([path, value]) => ({ [path]: value })) });
  const order = Object.entries(sort);
  const isOrdered = order.every(([, direction]) => direction === 1 || direction === -1);
  const candidates = [
    ...[...fixed].map((path) => [path, 1]),
    ...(isOrdered ? order : []),
    ...conditions.map(([path]) => [path, 1]),
  ] as [string, 1 | -1][];

  const keys: IndexKeys = {};
  let array: string | undefined;
  for (const [path, direction] of candidates) {
    // The server cannot index two arrays together.
    const at = schemaInfo.locate(path);
    const own = at && isMultiValued(at) ? (at.arrays.at(-1)?.path ?? path) : undefined;
    if (own === undefined || own === (array ??= own)) keys[path] ??= direction;
  }
  return keys;
}

/** Whether an index starts with these keys. Their directions matter only where they sort. */
export function startsWith(
  index: PlainObject,
  keys: IndexKeys,
  filter: PlainObject,
  sort: PlainObject,
) {
  const { fixed } = filterUse(filter);
  const paths = Object.keys(keys);
  const lead = Object.keys(index).slice(0, paths.length);
  const isSame = paths.every((path, at) =>
    fixed.has(path) ? fixed.has(lead[at] ?? '') : path === lead[at],
  );
  const sorted = paths.filter((path) => path in sort && !fixed.has(path));
  return isSame && new Set(sorted.map((path) => Number(index[path]) * Number(keys[path]))).size < 2;
}
