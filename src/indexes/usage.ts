import { conjunctsOf } from '../ir/mongo-filter';
import type { OrderedIndex } from '../schema/declared-indexes';
import { isMultiValued, type SchemaInfo } from '../schema/schema-info';
import {
  bsonTypeOf,
  cached,
  isArray,
  isDate,
  isPlainObject,
  type PlainObject,
} from '../util/objects';

export type SortSpec = OrderedIndex;

/** How a finished filter uses its paths. */
export interface FilterUse {
  /** Paths that must equal one value. */
  fixed: Set<string>;
  /** The other paths that every result is tested on. */
  ranged: Set<string>;
  /** Whether there is more to it, such as `$or` or `$text`. */
  complex: boolean;
}

const isOneValue = (value: unknown) =>
  ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ||
  isDate(value) ||
  (bsonTypeOf(value) ?? 'BSONRegExp') !== 'BSONRegExp';

function isEquality(condition: unknown): boolean {
  if (!isPlainObject(condition)) return isOneValue(condition);
  const { $eq, $in } = condition;
  return isOneValue($eq) || (isArray($in) && $in.length === 1 && isOneValue($in[0]));
}

export function filterUse(filter: unknown): FilterUse {
  const use: FilterUse = { fixed: new Set(), ranged: new Set(), complex: false };
  for (const [key, condition] of conjunctsOf(filter)) {
    if (key.startsWith('$')) use.complex ||= key !== '$comment';
    else (isEquality(condition) ? use.fixed : use.ranged).add(key);
  }
  for (const path of use.fixed) use.ranged.delete(path);
  return use;
}

/** An index read forwards or backwards, and how many leading keys of a sort it yields in order. */
export interface IndexScan {
  index: OrderedIndex;
  served: number;
  /** The keys left after those. */
  tail: OrderedIndex;
  /** -1 if it is read backwards. */
  sense: number;
}

function scanOf(index: OrderedIndex, order: SortSpec, fixed: Set<string>): IndexScan {
  const free = index.filter(({ path }) => !fixed.has(path));
  let [used, served, sense] = [0, 0, 0];
  for (const { path, direction } of order) {
    if (!fixed.has(path)) {
      const key = free[used];
      if (key?.path !== path || key.direction * direction === -sense) break;
      sense = key.direction * direction;
      used++;
    }
    served++;
  }
  return {
    index,
    served: used > 0 || served === order.length ? served : 0,
    tail: free.slice(used),
    sense,
  };
}

const arrayFree = new WeakMap<SchemaInfo, OrderedIndex[]>();

/** A document with an array has no one place in an index. */
const indexesWithoutArrays = (schemaInfo: SchemaInfo) =>
  cached(arrayFree, schemaInfo, () =>
    schemaInfo.indexes.ordered.filter((index) =>
      index.every(({ path }) => {
        const at = schemaInfo.locate(path);
        return at !== undefined && !isMultiValued(at);
      }),
    ),
  );

/** The declared indexes that yield some of the order, best first. */
export function scansFor(
  schemaInfo: SchemaInfo,
  order: SortSpec,
  { fixed }: FilterUse,
): IndexScan[] {
  const first = order[0]?.path ?? '';
  const scans: IndexScan[] = [];
  for (const index of indexesWithoutArrays(schemaInfo)) {
    if (!fixed.has(first) && !index.some(({ path }) => path === first)) continue;
    const scan = scanOf(index, order, fixed);
    if (scan.served > 0) scans.push(scan);
  }
  return scans.length > 1 ? scans.sort((a, b) => b.served - a.served) : scans;
}

/** The direction for `_id` among ties: that of an index which ends in it, or else the last key's. */
export function tieDirection(schemaInfo: SchemaInfo, order: SortSpec, use: FilterUse): 1 | -1 {
  for (const { served, tail, sense } of scansFor(schemaInfo, order, use)) {
    if (served === order.length && tail[0]?.path === '_id' && sense !== 0) {
      return tail[0].direction * sense > 0 ? 1 : -1;
    }
  }
  return order.at(-1)?.direction ?? 1;
}

export const leadsIndex = (schemaInfo: SchemaInfo, path: string) =>
  schemaInfo.indexes.ordered.some(([key]) => key?.path === path);

/** Whether an index finds the documents that point to a partner, alone or after the filter's equalities. */
export function findsByReference(
  { indexes }: SchemaInfo,
  path: string,
  filter: PlainObject,
): boolean {
  const { fixed } = filterUse(filter);
  return indexes.ordered.some(
    (index) => index.find((key) => !fixed.has(key.path) || key.path === path)?.path === path,
  );
}
