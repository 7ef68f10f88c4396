/** Works out the computed fields of some results, and of the records that are populated in them. */

import { toPathSet } from '../compile/projection';
import { deepCopy } from '../ir/precast-clause';
import { decodeRow } from '../ir/row';
import { idOf, untracked } from '../mongoose/internals';
import { storedChild } from '../mongoose/stored-child';
import { keepOnly } from '../mongoose/strip';
import type { Selection } from '../plan/selection';
import type { ComputedField } from '../policy/computed-fields';
import { toJson } from '../util/json';
import { type AnyModel, isArray, type PlainObject } from '../util/objects';
import { runFind } from './commands';

/** For the fields of each level of a selection: each record's values, by the JSON of its id. */
export type ComputedValues = Map<readonly ComputedField[], Map<string, PlainObject>>;

/** What was worked out for a result. `stored` has its ids, in the places of its JSON. */
export interface Computed {
  stored: unknown;
  values: ComputedValues;
}

const byResult = new WeakMap<object, Computed>();

export const computedFor = (result: unknown) => byResult.get(result as object);

/** Undefined for what is no record, such as an id that was not populated. */
export function recordKeyOf(record: unknown): string | undefined {
  const id = storedChild(record, '_id');
  return id === undefined || id === record ? undefined : toJson(id);
}

function recordsAt(value: unknown, keys: readonly string[]): unknown[] {
  if (isArray(value)) return untracked(value).flatMap((one) => recordsAt(one, keys));
  const [key, ...rest] = keys;
  return key === undefined ? [value] : recordsAt(storedChild(value, key), rest);
}

/** A serializer may have made text of an id, and an old record may hold text in place of one. */
function storedFormsOf(id: unknown, { schema }: AnyModel): unknown[] {
  if (typeof id !== 'string') return [id];
  try {
    return [id, schema.path('_id').cast(id)];
  } catch {
    return [id];
  }
}

/** The paths are read apart from the records, so that no hook or serializer ever holds them. */
async function fetchSources(
  ids: Map<string, unknown>,
  fields: readonly ComputedField[],
  model: AnyModel,
  options: PlainObject,
): Promise<[string, PlainObject][]> {
  const { paths } = toPathSet(['_id', ...fields.flatMap(({ from }) => from)]).list();
  const rows = await runFind(model, {
    filter: { _id: { $in: [...ids.values()].flatMap((id) => storedFormsOf(id, model)) } },
    options: {
      ...options,
      projection: Object.fromEntries(paths.map((path) => [path, 1])),
      batchSize: ids.size + 1,
    },
  });
  const byKey = new Map<string, PlainObject | undefined>();
  for (const row of rows.map(decodeRow)) {
    const key = toJson(row._id);
    // Two shards may hold one id, and a record must never get the values of another.
    byKey.set(key, byKey.has(key) ? undefined : row);
  }
  return [...ids.keys()].flatMap((key) => {
    const row = byKey.get(key);
    return row ? [[key, row] as [string, PlainObject]] : [];
  });
}

async function valuesOf(
  records: unknown[],
  fields: readonly ComputedField[],
  model: AnyModel,
  options: PlainObject,
): Promise<Map<string, PlainObject>> {
  const ids = new Map<string, unknown>();
  for (const record of records) {
    const key = recordKeyOf(record);
    if (key !== undefined) ids.set(key, idOf(record as object));
  }
  const sources = ids.size > 0 ? await fetchSources(ids, fields, model, options) : [];
  if (sources.length === 0) return new Map();
  const values = sources.map(([key]): [string, PlainObject] => [key, {}]);
  // One at a time, since the app's functions may share a session.
  for (const field of fields) {
    const rows = sources.map(([, row]) => deepCopy(row));
    keepOnly(rows, toPathSet(['_id', ...field.from]));
    const column = await field.values(rows);
    for (const [at, [, ofRecord]] of values.entries()) ofRecord[field.name] = column[at];
  }
  return new Map(values);
}

/** Keeps the values for the serializer. `stored` has the stored form of each result. */
export async function computeValues(
  results: unknown[],
  stored: unknown[],
  selection: Selection,
  options: PlainObject,
): Promise<void> {
  const values: ComputedValues = new Map();
  async function visit(records: unknown[], { view, computed, populate }: Selection) {
    if (computed) values.set(computed, await valuesOf(records, computed, view.model, options));
    for (const [path, partner] of populate)
      await visit(recordsAt(records, path.split('.')), partner.selection);
  }
  await visit(stored, selection);
  for (const [at, result] of results.entries())
    if (typeof result === 'object' && result) byResult.set(result, { stored: stored[at], values });
}
