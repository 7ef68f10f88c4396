/** Makes JSON of what an action returns. A document in it stands for what the caller can get of its record. */

import type { Document } from 'mongoose';
import { isAnyDocument, placeOfNested, recordOf } from '../../mongoose/document-parts';
import { idOf, storesOf } from '../../mongoose/internals';
import { entriesOf } from '../../mongoose/snapshot';
import { strip } from '../../mongoose/strip';
import { referencePaths } from '../../policy/hidden';
import type { VisibleSchema } from '../../policy/visible-schema';
import { toJson } from '../../util/json';
import { callMethod } from '../../util/members';
import {
  type AnyModel,
  bsonTypeOf,
  cached,
  isArray,
  isDate,
  isPlainObject,
  type PlainObject,
} from '../../util/objects';
import { childOf, valueAt } from '../../util/paths';

/** A record as the caller's GET gives it. */
export interface Visible {
  json: string;
  view: VisibleSchema;
}

/** Those of some records that the caller can get, by the JSON of their ids. */
export type ReadVisible = (model: AnyModel, ids: unknown[]) => Promise<Map<string, Visible>>;

const isScalar = (value: object) =>
  isDate(value) || ArrayBuffer.isView(value) || (!isPlainObject(value) && bsonTypeOf(value));

const isRecord = (value: unknown): value is Document =>
  isAnyDocument(value) && recordOf(value) === value;

/** A value as arrays and plain objects, with its documents left in place and noted. */
function opened(given: unknown, found: Document[], mayConvert = true): unknown {
  if (typeof given !== 'object' || given === null || isScalar(given)) return given;
  if (isAnyDocument(given)) {
    found.push(recordOf(given));
    return given;
  }
  if (isArray(given)) return Array.from(given, (one) => opened(one, found));
  const isMap = Object.prototype.toString.call(given) === '[object Map]';
  if (mayConvert && !isMap && typeof (given as PlainObject).toJSON === 'function')
    return opened(callMethod(given, 'toJSON'), found, false);
  const entries = [...(entriesOf(given) ?? Object.entries(given))];
  return Object.fromEntries(
    entries.flatMap(([key, one]) => (typeof one === 'function' ? [] : [[key, opened(one, found)]])),
  );
}

const childrenOf = (value: unknown): [string, unknown][] =>
  isAnyDocument(value)
    ? storesOf(value).flatMap((store) => Object.entries(store))
    : [...(entriesOf(value) ?? [])];

/** Notes the records that are populated in a value, at any depth. */
function addPopulated(value: unknown, records: Set<Document>): void {
  for (const child of isArray(value) ? value : childrenOf(value).map(([, one]) => one)) {
    if (isRecord(child)) records.add(child);
    else addPopulated(child, records);
  }
}

class Shown {
  /** The JSON of each record, and of each subdocument that is visible in it. */
  private readonly json = new Map<unknown, unknown>();
  private readonly open = new Set<Document>();

  constructor(private readonly visible: Map<Document, Visible | undefined>) {}

  /** A document that the caller cannot get is null, or is left out of an array. */
  of(value: unknown): unknown {
    if (isAnyDocument(value)) return this.ofDocument(value) ?? null;
    if (isArray(value))
      return value.flatMap((one) => {
        const shown = this.of(one);
        return shown === null && isAnyDocument(one) ? [] : [shown];
      });
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, this.of(one)]));
  }

  private ofDocument(document: Document): unknown {
    const nested = placeOfNested(document);
    if (nested) return valueAt(this.ofDocument(nested.holder), nested.path.split('.'));
    const record = recordOf(document);
    const visible = this.visible.get(record);
    // JSON has no cycles, so one ends in an id.
    if (this.open.has(record)) return idOf(record);
    if (visible && !this.json.has(record)) {
      const json: unknown = JSON.parse(visible.json);
      this.open.add(record);
      this.follow(json, record, [], record, visible.view);
      this.open.delete(record);
      // A rule such as `project.budget` is about what has just been put in.
      strip(json, visible.view.rules.hidden);
    }
    return this.json.get(document);
  }

  /** Gives a record's JSON the form of the app's document: its selection, and what it has populated. */
  private follow(
    json: unknown,
    held: unknown,
    keys: string[],
    record: Document,
    view: VisibleSchema,
  ): void {
    if (isArray(json) && isArray(held)) {
      const byId = new Map(json.map((one) => [toJson(childOf(one, '_id')), one]));
      for (const [at, one] of held.entries()) {
        const id = isAnyDocument(one) ? idOf(one) : undefined;
        const isById = id !== undefined && !byId.has('null');
        this.follow(isById ? byId.get(toJson(id)) : json[at], one, keys, record, view);
      }
    }
    if (!isPlainObject(json)) return;
    if (isAnyDocument(held)) this.json.set(held, json);
    for (const key of Object.keys(json)) {
      const path = [...keys, key].join('.');
      if (view.locate(path) && !record.isSelected(path)) Reflect.deleteProperty(json, key);
    }
    for (const [key, child] of childrenOf(held)) {
      const below = [...keys, key];
      if (![child].flat().some(isRecord)) {
        this.follow(childOf(json, key), child, below, record, view);
        continue;
      }
      const isVirtual = view.locate(below.join('.'))?.field.kind === 'virtual';
      if (referencePaths(view.schemaInfo).covers(below) && (isVirtual || Object.hasOwn(json, key)))
        // A copy, since the rules of this record may hide more of it.
        json[key] = JSON.parse(toJson(this.of(isArray(child) ? [...child] : child)));
    }
  }
}

/** It reads each model's records once. The app's documents are left as they are. */
export async function shownValue(value: unknown, read: ReadVisible): Promise<unknown> {
  const found: Document[] = [];
  const plain = opened(value, found);
  if (found.length === 0) return plain;
  const records = new Set(found);
  for (const record of records) addPopulated(record, records);
  const byModel = new Map<AnyModel, Document[]>();
  for (const record of records)
    cached(byModel, record.constructor as AnyModel, () => []).push(record);
  const visible = new Map<Document, Visible | undefined>();
  for (const [model, own] of byModel) {
    const byId = await read(
      model,
      own.map(idOf).filter((id) => id !== undefined),
    );
    for (const record of own) visible.set(record, byId.get(toJson(idOf(record))));
  }
  return new Shown(visible).of(plain);
}
