/** Works out the bytes that a write leaves on the server, so that they need not be read. */

import type { RawRow } from '../../ir/row';
import { documentOf, type StoredValue } from '../../ir/stored-value';
import type { Update } from '../../mongoose/guarded-write';
import { bsonOptionsOf } from '../../mongoose/internals';
import { valuesOf } from '../../mongoose/snapshot';
import { BSON_TYPE } from '../../util/bson-bytes';
import { type AnyModel, cached, type PlainObject } from '../../util/objects';
import { valueAt } from '../../util/paths';
import { toRows } from '../commands';
import { encryptsFields } from '../../mongoose/internals';
import type { Loaded } from './load';

/** A record as it will be stored. */
export interface RowAfter {
  row: RawRow;
  /** False where the server could make another of it. */
  isCertain: boolean;
}

/** What an update does under each key: more edits, or a new value, which is undefined to remove the key. */
type Edits = Map<string, Edits | { value: unknown }>;

/** The server orders new keys by their UTF-8 bytes, but numbers by their values. */
const SORTS_AS_TEXT = /^(?!\d+$)[ -~]+$/;

const storesAsSent = (model: AnyModel) => !model.schema.get('timeseries') && !encryptsFields(model);

/** Values as the driver sends them. */
function serialize(values: object, model: AnyModel): Uint8Array {
  const { ignoreUndefined, serializeFunctions } = bsonOptionsOf(model);
  return model.base.mongo.BSON.serialize(values, {
    ignoreUndefined: ignoreUndefined === true,
    serializeFunctions: serializeFunctions === true,
  });
}

export function rowAfterInsert(document: PlainObject, model: AnyModel): RowAfter {
  // The server puts the id first, and an object would put its integer keys before that.
  const values = new Map<string, unknown>().set('_id', document._id);
  for (const key of Object.keys(document)) values.set(key, document[key]);
  const [row] = toRows([serialize(values, model)], model, { options: {} });
  return { row: row as RawRow, isCertain: storesAsSent(model) };
}

function addEdit(edits: Edits, [key = '', ...rest]: string[], value: unknown): void {
  const inner = cached(edits, key, () => (rest.length > 0 ? (new Map() as Edits) : { value }));
  if (inner instanceof Map) addEdit(inner, rest, value);
}

const setsAny = (edit: Edits | { value: unknown }): boolean =>
  edit instanceof Map ? [...edit.values()].some(setsAny) : edit.value !== undefined;

/** Where the server does the sum, as for a hook's `$push`, the document's own value stands in. */
export function rowAfterUpdate(update: Update, loaded: Loaded): RowAfter {
  const { model } = loaded;
  let isCertain = loaded.isExact && storesAsSent(model);
  let values: PlainObject | undefined;
  const all: Edits = new Map();
  for (const [operator, paths = {}] of Object.entries(update))
    for (const [path, given] of Object.entries(paths)) {
      const keys = path.split('.');
      const isPlain = operator === '$unset' || (operator === '$set' && given !== undefined);
      isCertain &&= isPlain;
      if (!isPlain) addEdit(all, keys, valueAt((values ??= valuesOf(loaded.document)), keys));
      else addEdit(all, keys, operator === '$set' ? given : undefined);
    }

  function elementsOf(key: string, edits: Edits, parent: StoredValue | undefined): Uint8Array[] {
    const [edit, old] = [edits.get(key), parent?.children.get(key)];
    if (edit instanceof Map) {
      const isContainer = old && (old.isArray || old.isObject);
      if (old && !isContainer) isCertain = false;
      const type = old?.isArray ? BSON_TYPE.array : BSON_TYPE.object;
      return [Buffer.of(type), Buffer.from(`${key}\0`), edited(old, edit)];
    }
    if (!edit) return old ? [old.element] : [];
    if (edit.value === undefined && !parent?.isArray) return [];
    return [serialize(new Map([[key, edit.value ?? null]]), model).subarray(4, -1)];
  }

  function edited(old: StoredValue | undefined, edits: Edits): Buffer {
    const added = [...edits]
      .filter(([key, edit]) => !old?.children.has(key) && setsAny(edit))
      .map(([key]) => key);
    if (!added.every((key) => SORTS_AS_TEXT.test(key))) isCertain = false;
    const keys = [...(old?.children.keys() ?? []), ...added.sort()];
    return documentOf(keys.flatMap((key) => elementsOf(key, edits, old)));
  }

  const [row] = toRows([edited(loaded.stored, all)], model, loaded.find);
  return { row: row as RawRow, isCertain };
}
