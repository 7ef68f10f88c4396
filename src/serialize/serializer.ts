import type { Schema } from 'mongoose';
import { computedFor } from '../execute/computed-values';
import { storedOf, untracked } from '../mongoose/internals';
import type { Plan } from '../plan/plan';
import {
  atSomeLevel,
  isSlice,
  needsWhole,
  selectAll,
  type Selection,
  sliceOf,
} from '../plan/selection';
import { isShownVirtual } from '../schema/to-json';
import { isOrdinary } from '../util/json';
import {
  isArray,
  isPlainObject,
  isUnder,
  joinPath,
  overlap,
  type PlainObject,
} from '../util/objects';
import { restoreUuids } from '../util/uuids';
import { placeComputed, spliceComputed } from './computed';
import { PlainDocument } from './plain/document';
import { storedChild } from '../mongoose/stored-child';

interface Document {
  toJSON(): unknown;
}

const settingsOf = (schema: Schema) => (schema.get('toJSON') ?? {}) as PlainObject;

/** The same populates, with every visible path. */
export const whole = (
  { view, populate, parts, computed }: Selection,
  computes = true,
): Selection => ({
  ...selectAll(view),
  computed: computes ? computed : undefined,
  // A slice is cut from the JSON, since a virtual may count the whole array.
  parts: new Map([...parts].filter(([, part]) => !isSlice(part))),
  populate: new Map(
    [...populate].map(([path, one]) => [
      path,
      { ...one, selection: whole(one.selection, computes) },
    ]),
  ),
});

/** Whether a selection says anything about the children of a path. */
const isNarrowed = (path: string, { include = [], exclude, populate, parts }: Selection) =>
  [...include, ...exclude, ...populate.keys(), ...parts.keys()].some(
    (one) => one !== path && isUnder(one, path),
  );

/** Removes the stored paths that a selection leaves out. What `toJSON` added stays. */
export function prune(json: unknown, stored: unknown, selection: Selection, parent = ''): void {
  if (isArray(json)) {
    json.forEach((item, at) => {
      prune(item, isArray(stored) ? untracked(stored)[at] : undefined, selection, parent);
    });
  }
  if (!isPlainObject(json)) return;
  const { view, include, exclude, populate, namesVirtual } = selection;
  for (const key of Object.keys(json)) {
    const value = storedChild(stored, key);
    const at = view.locate(joinPath(parent, key));
    const isNameable =
      namesVirtual && isShownVirtual(joinPath(parent, key), view.schemaInfo, view.model.base);
    if (!at && value === undefined && !isNameable) continue;
    const path = at?.path ?? joinPath(parent, key);
    const isAsked = !include || overlap(path, '_id') || include.some((one) => overlap(path, one));
    const partner = populate.get(path)?.selection;
    if (!isAsked || exclude.some((one) => isUnder(path, one))) Reflect.deleteProperty(json, key);
    else if (partner ?? isNarrowed(path, selection))
      prune(json[key], value, partner ?? selection, partner ? '' : path);
    const [list, part] = [json[key], selection.parts.get(path)];
    if (isArray(list) && isSlice(part)) json[key] = sliceOf(list, part);
  }
}

/** A pipeline's row is no document, so only the schema's own transform can be run on it. */
function rowSerializer({ policy: { view, source } }: Plan) {
  const { transform } = settingsOf(view.schemaInfo.schema);
  return (row: unknown): unknown => {
    if (typeof transform !== 'function') return row;
    const copy = { ...(row as PlainObject) };
    const document = source ? row : view.model.hydrate(row as PlainObject);
    return (transform as (...args: unknown[]) => unknown)(document, copy, {}) ?? copy;
  };
}

/** What to read, and how to turn each result into what the client sees. */
export interface Serializer {
  /** What the client asked for. */
  plan: Plan;
  /** What to read for that. It selects more where `toJSON` needs whole documents. */
  readPlan: Plan;
  source: 'documents' | 'rows';
  serialize: (result: unknown) => unknown;
}

/** Where `toJSON` runs the app's code, `fields` applies after it, so that code sees every path. */
export function createSerializer(plan: Plan, source: 'documents' | 'rows'): Serializer {
  if (source === 'rows')
    return {
      plan,
      readPlan: plan,
      source,
      serialize: plan.grouping ? (row) => row : rowSerializer(plan),
    };
  const losesUuids = Number.parseInt(plan.policy.view.model.base.version, 10) < 9;
  const late = plan.selection && needsWhole(plan.selection) ? plan.selection : undefined;
  const computing = plan.policy.options.computed && plan.selection;
  return {
    plan,
    source,
    readPlan: late ? { ...plan, selection: whole(late) } : plan,
    serialize(result) {
      const computed = computing && computedFor(result);
      if (Buffer.isBuffer(result))
        return computed ? spliceComputed(result, computed, computing) : result;
      plan.policy.options.budget?.relay?.beforeJson(result as object);
      // A `post` hook may have made plain objects of them.
      const json = isPlainObject(result) ? result : (result as Document).toJSON();
      const places = computed && placeComputed(json, computed, computing);
      if (late) prune(json, result instanceof PlainDocument ? result.toObject() : result, late);
      if (losesUuids && !isOrdinary(json)) restoreUuids(json, () => storedOf(result));
      if (places) for (const [record, values] of places) Object.assign(record, values);
      return json;
    },
  };
}

/** A virtual may read any path. So for a static, whole documents are read, and `fields` shapes their JSON. */
export function withVirtualFields(plan: Plan): {
  readPlan: Plan;
  finish: (document: unknown) => void;
} {
  if (!plan.selection || !atSomeLevel(plan.selection, (level) => level.namesVirtual))
    return { readPlan: plan, finish: () => undefined };
  const { selection } = plan;
  return {
    readPlan: { ...plan, selection: whole(selection) },
    finish(document) {
      const toJSON = (document as Document).toJSON.bind(document);
      const value = () => {
        const json = toJSON();
        prune(json, document, selection);
        return json;
      };
      Object.defineProperty(document, 'toJSON', { value, configurable: true, writable: true });
    },
  };
}
