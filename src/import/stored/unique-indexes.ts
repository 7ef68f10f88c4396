/** A collection's unique indexes, and the entries that a record has in each. */

import { allOf, anyOf, type Comparison, type Filter } from '../../ir/filter';
import { castBsonType } from '../../plan/cast/scalars';
import { Judge } from '../../plan/defaults/judge';
import { MIXED } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';
import { type AnyModel, isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';
import type { Collation } from './keys';

/** As the server lists it. */
interface IndexSpec {
  key: PlainObject;
  unique?: unknown;
  sparse?: unknown;
  partialFilterExpression?: PlainObject | undefined;
  collation?: Collation;
}

const pathAt = (path: string): ResolvedPath => ({
  path,
  keys: path.split('.'),
  field: MIXED,
  depth: 0,
  arrays: [],
  positional: false,
  castsAsIs: false,
  declared: false,
  indexed: false,
});

function testOf(at: ResolvedPath, operator: string, operand: unknown): Filter {
  const values = [operand].flat();
  if (operator === '$in' || (operator === '$eq' && !isArray(operand)))
    return { type: 'oneOf', at, values, patterns: [] };
  if (operator === '$exists' && operand) return { type: 'exists', at };
  if (operator === '$type')
    return { type: 'storedAs', at, bsonTypes: values.flatMap((one) => typesNamed(String(one))) };
  if (!/^\$[gl]te?$/.test(operator)) return anyOf([]);
  const bounds = [{ comparison: operator.slice(1) as Comparison, value: operand }];
  return { type: 'range', at, bounds, mergeable: false };
}

function typesNamed(name: string): string[] {
  try {
    return [castBsonType(name)];
  } catch {
    return [];
  }
}

/** It has no negations, so what is not understood can match nothing and be left to the server. */
function partialFilter(expression: PlainObject): Filter {
  const parts = Object.entries(expression).map(([key, value]) => {
    if (key === '$and' || key === '$or')
      return (key === '$or' ? anyOf : allOf)((value as PlainObject[]).map(partialFilter));
    const hasOperators = isPlainObject(value) && Object.keys(value)[0]?.startsWith('$');
    const conditions = Object.entries(hasOperators ? value : { $eq: value });
    return allOf(conditions.map(([operator, operand]) => testOf(pathAt(key), operator, operand)));
  });
  return allOf(parts);
}

/** A value on the way along a path, and the keys that are left. */
type Step = readonly [value: unknown, keys: readonly string[]];

function toArrayOrEnd([start, keys]: Step): Step {
  let [value, at] = [start, 0];
  while (at < keys.length && !isArray(value)) value = childOf(value, keys[at++] as string);
  return [value, keys.slice(at)];
}

/** One entry for each element of an array. Paths into the same array read the same element. */
function entriesFrom(given: readonly Step[], ends: readonly boolean[] = []): unknown[][] {
  const steps = given.map((step, at) => (ends[at] ? step : toArrayOrEnd(step)));
  const arrays = new Set(steps.map(([value], at) => !ends[at] && value).filter(isArray));
  const [array] = arrays;
  if (!array) return [steps.map(([value]) => value)];
  // The server refuses parallel arrays for a reason of their own.
  if (arrays.size > 1) return [];
  const ended = steps.map(([value, keys]) => value !== array || keys.length === 0);
  if (array.length === 0)
    return [steps.map(([value, keys]) => (value === array && keys.length > 0 ? undefined : value))];
  return array.flatMap((element) =>
    entriesFrom(
      steps.map(([value, keys]) => [value === array ? element : value, keys]),
      ended,
    ),
  );
}

export class UniqueIndex {
  readonly paths: string[];
  readonly isOfId: boolean;
  readonly collation: NonNullable<Collation>;
  private readonly keys: string[][];
  private readonly holds: (record: PlainObject) => boolean;

  constructor(private readonly spec: IndexSpec) {
    const { key, collation = { locale: 'simple' }, partialFilterExpression: partial } = spec;
    this.paths = Object.keys(key);
    this.isOfId = this.paths.join() === '_id';
    this.keys = this.paths.map((path) => path.split('.'));
    this.collation = collation;
    const [judge, filter] = [new Judge(collation), partial && partialFilter(partial)];
    this.holds = (record) => !filter || judge.passes(filter, record, 0);
  }

  /** The values under which the index has a record, in the order of `paths`. */
  entriesOf(record: PlainObject): unknown[][] {
    if (!this.holds(record)) return [];
    return this.entriesOfHeld(record);
  }

  /** The same, for a record that is known to pass the partial filter. */
  entriesOfHeld(record: PlainObject): unknown[][] {
    const entries = entriesFrom(this.keys.map((keys) => [record, keys]));
    if (!this.spec.sparse) return entries;
    return entries.filter((entry) => entry.some((value) => value !== undefined));
  }

  /** The conditions under which a stored record is in the index at all. */
  get conditions(): PlainObject[] {
    const { sparse, partialFilterExpression: partial } = this.spec;
    if (partial) return [partial];
    return sparse ? [{ $or: this.paths.map((path) => ({ [path]: { $exists: true } })) }] : [];
  }
}

const isOrdered = ([path, direction]: [string, unknown]) =>
  typeof direction !== 'string' && !/(?:^|\.)\d+(?:\.|$)/.test(path);

/** Only an index that is built refuses a write. Where the server will not list them, the schema's stand in. */
export async function uniqueIndexesOf(model: AnyModel): Promise<UniqueIndex[]> {
  const declared = (): IndexSpec[] => [
    { key: { _id: 1 } },
    ...model.schema.indexes().map(([key, options]) => ({ ...options, key })),
  ];
  const listed = model.collection.indexes({ readPreference: 'primary' }) as Promise<IndexSpec[]>;
  return (await listed.catch(declared))
    .filter(({ key, unique }) => Boolean(unique) || Object.keys(key).join() === '_id')
    .filter(({ key }) => Object.entries(key).every(isOrdered))
    .map((spec) => new UniqueIndex(spec));
}
