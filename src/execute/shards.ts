/** Tells records apart on a sharded collection, where an `_id` is unique only within one shard. */

import type { RawRow } from '../ir/row';
import { StoredValue } from '../ir/stored-value';
import { toJson } from '../util/json';
import type { AnyModel, PlainObject } from '../util/objects';

interface Client {
  topology?: { description: { servers: Map<string, { type: string }> } };
}

/** Whether commands go through `mongos`, as far as the driver knows yet. It costs no command. */
export function isRouted({ db }: AnyModel): boolean | undefined {
  const servers = (db.getClient() as Client | undefined)?.topology?.description.servers;
  for (const { type } of servers?.values() ?? [])
    if (type !== 'Unknown') return type === 'Mongos' || type === 'LoadBalancer';
  return undefined;
}

/** Paths beside `_id` that include the shard key. Undefined for a collection that is not sharded. */
export type ShardPaths = readonly string[] | undefined;

/** A collection can be sharded, or get another key, while the app runs. */
const FRESH_MS = 1000;
const LOOKUP = { maxTimeMS: 2000, readPreference: 'primaryPreferred' } as const;
const UNAUTHORIZED = [13, 8000];

const lookups = new WeakMap<AnyModel, { until: number; paths: Promise<ShardPaths> }>();

const pathsIn = (keys: object[]) =>
  [...new Set(keys.flatMap((key) => Object.keys(key)))].filter((path) => path !== '_id');

async function lookUp({ db, collection }: AnyModel): Promise<ShardPaths> {
  try {
    const entry = await db
      .getClient()
      .db('config')
      .collection<{ _id: string; key: object; unsplittable?: boolean }>('collections')
      .findOne({ _id: `${db.name}.${collection.collectionName}` }, LOOKUP);
    return entry && !entry.unsplittable ? pathsIn([entry.key]) : undefined;
  } catch (error) {
    if (!UNAUTHORIZED.includes(Number((error as { code?: unknown }).code))) throw error;
  }
  // Whoever may read a collection may list its indexes, and one of them starts with the shard key.
  const indexes = (await collection.indexes(LOOKUP)) as { key: object }[];
  const mayServe = (key: object) =>
    Object.entries(key).filter(
      ([path, kind]) => !/^_fts|\$/.test(path) && (Number(kind) === 1 || kind === 'hashed'),
    );
  return pathsIn(indexes.map(({ key }) => Object.fromEntries(mayServe(key))));
}

/** By the schema's `shardKey`, or else by asking. If nobody answers: the last answer, or every path. */
export function shardPathsOf(model: AnyModel): Promise<ShardPaths> | ShardPaths {
  if (!isRouted(model)) return undefined;
  const { schema } = model;
  if (schema.get('timeseries')) return undefined;
  const declared: unknown = schema.get('shardKey');
  if (declared && typeof declared === 'object') return pathsIn([declared]);
  const last = lookups.get(model);
  if (last && Date.now() < last.until) return last.paths;
  const every = () => pathsIn([schema.paths]).filter((path) => !path.includes('$'));
  const paths = lookUp(model)
    .catch(() => last?.paths ?? every())
    .finally(() => (lookup.until = Date.now() + FRESH_MS));
  const lookup = { until: Infinity, paths };
  lookups.set(model, lookup);
  return paths;
}

/** A larger value would swell the command, and is no shard key in practice. */
const MAX_KEY_BYTES = 16_384;

/** The `_id` of a row, and those of its values that can be part of a shard key. */
export function identityOf(row: RawRow, paths: ShardPaths, model: AnyModel): Map<string, unknown> {
  const root = new StoredValue(row.bytes, model.base.mongo.BSON);
  const identity = new Map<string, unknown>([['_id', root.children.get('_id')?.exact]]);
  for (const path of paths ?? []) {
    let value: StoredValue | undefined = root;
    for (const key of path.split('.')) if (!value?.isArray) value = value?.children.get(key);
    if (!value) identity.set(path, null);
    else if (!value.isArray && value.size <= MAX_KEY_BYTES && value.isRewritable)
      identity.set(path, value.exact);
  }
  return identity;
}

/** The same for two rows only if they are one record. */
export const identityKey = (row: RawRow, paths: ShardPaths, model: AnyModel) =>
  toJson([...identityOf(row, paths, model)]);

/** Matches these rows, on their own shards. Of several, it may also match others with their ids. */
export function identityFilter(rows: RawRow[], paths: ShardPaths, model: AnyModel): PlainObject {
  const all = rows.map((row) => identityOf(row, paths, model));
  const filter: PlainObject = {};
  for (const path of ['_id', ...(paths ?? [])]) {
    const values = all.map((identity) => identity.get(path));
    // `$in` would take a stored pattern for one to match.
    const isPattern = (value: unknown) => value instanceof model.base.mongo.BSONRegExp;
    if (path !== '_id' && (values.includes(undefined) || values.some(isPattern))) continue;
    filter[path] = values.length === 1 ? { $eq: values[0] } : { $in: values };
  }
  return filter;
}

/** For a command that names its records by identity. A collation would send it to every shard. */
export const exactOptions = (options: PlainObject, paths: ShardPaths): PlainObject =>
  paths ? { ...options, collation: undefined } : options;
