/** Writes the command straight from a body's changes, where no code of the app's would see a document. */

import type { Document } from 'mongoose';
import { type Change, objectFrom, setting } from '../../ir/change';
import { decodeRow } from '../../ir/row';
import { afterSetters, type Blueprint, type Slot, type Slots } from '../../mongoose/blueprint';
import { requireKnownSave, type Update, type WriteCommand } from '../../mongoose/guarded-write';
import { isSound, newValues } from '../../mongoose/plain-record';
import { planChanges } from '../../plan/write';
import type { Body } from '../../plan/write/body';
import { isSameStored } from '../../plan/write/values';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { joinPath, overlap, type PlainObject } from '../../util/objects';
import { type Expectation, withCondition } from './conditions';
import { stopIfIdle } from './idle';
import type { Loaded } from './load';
import type { Pending } from './pending';
import type { Prepared } from './prepare';
import { referencesIn, type StoredReference } from './references';
import { type RowAfter, rowAfterInsert, rowAfterUpdate } from './row-after';
import { sessionOf } from './transaction';

/** A record that has its changes and is valid, with no document. */
export interface Direct extends Omit<Prepared, 'document'> {
  values: PlainObject;
  /** Undefined for a new one. */
  update: Update | undefined;
}

/** The references among some values that a body has given. */
function givenReferences(
  values: PlainObject,
  changes: readonly Change[],
  rules: WriteRules,
  { view }: Policy,
): [string, StoredReference][] {
  return [...referencesIn(values as unknown as Document, rules, view.model)].filter(
    ([, { param }]) => changes.some(({ path }) => overlap(path, param)),
  );
}

/** Undefined for any fault or doubt, which a document then settles. */
export function directCreate(
  body: Body,
  { slots, versionKey, createdAt, updatedAt }: Blueprint,
  rules: WriteRules,
  policy: Policy,
  prefix: string,
): Direct | undefined {
  const { model } = policy.view;
  const empty = { stored: {}, shown: {} };
  const { changes, issues } = planChanges(body, model, empty, rules, policy, prefix);
  if (issues.count > 0) return undefined;
  const values = newValues(slots, objectFrom([...changes, ...setting(rules.forcedValues)]));
  if (values?._id === undefined || values._id === null || !isSound(slots, values)) return undefined;
  const now: unknown = model.base.now();
  if (createdAt) values[createdAt] ??= now;
  if (updatedAt) values[updatedAt] = createdAt ? values[createdAt] : now;
  if (versionKey) values[versionKey] = 0;
  const references = givenReferences(values, changes, rules, policy).map(([, one]) => ({
    ...one,
    param: joinPath(prefix, one.param),
  }));
  return { values, update: undefined, loaded: undefined, rules, changes, references, prefix };
}

/** Sets or unsets a single value outside any subdocument, and notes it in the update. False in doubt. */
function applyToLeaf(change: Change, slots: Slots, values: PlainObject, update: Update): boolean {
  if (change.type !== 'set' && change.type !== 'reset') return false;
  const keys = change.path.split('.');
  const last = keys.pop() ?? '';
  let [inside, holder]: [Slots | undefined, PlainObject] = [slots, values];
  for (const key of keys) {
    const parent: Slot | undefined = inside?.get(key);
    if (!parent || parent.type) return false;
    inside = parent.slots;
    holder = (holder[key] ??= {}) as PlainObject;
  }
  const { type, holds } = inside?.get(last) ?? {};
  if (!type || !holds || change.path === '_id') return false;
  const given = change.type === 'set' ? change.value : undefined;
  const value = afterSetters(type, given, false);
  if (value === undefined ? type.setters?.length : value !== null && !holds(value)) return false;
  if (change.path in { ...update.$set, ...update.$unset }) return false;
  const old = holder[last];
  const isAbsent = value === undefined || old === undefined;
  if (isAbsent ? value === old : isSameStored(value, old)) return true;
  holder[last] = value;
  if (value === undefined) (update.$unset ??= {})[change.path] = 1;
  else (update.$set ??= {})[change.path] = value;
  return true;
}

/** Undefined for any fault or doubt, which a document then settles. */
export function directUpdate(
  body: Body,
  loaded: Loaded,
  { slots, updatedAt }: Blueprint,
  rules: WriteRules,
  policy: Policy,
): Direct | undefined {
  const { model } = policy.view;
  const values = decodeRow(loaded.found.row);
  if (!loaded.isExact || !isSound(slots, values)) return undefined;
  let questions = 0;
  const ask = () => {
    questions++;
  };
  // The planner asks the document about subdocuments and arrays, and the server about references.
  const document = { $isDefault: () => false, get: ask };
  const state = { document, stored: values, ...loaded.json };
  const { changes, issues, hiddenReferences } = planChanges(
    body,
    model,
    state,
    rules,
    policy,
    '',
    () => {
      ask();
      return false;
    },
  );
  if (issues.count > 0 || questions > 0 || hiddenReferences.length > 0) return undefined;
  const before = new Map(givenReferences(values, changes, rules, policy));
  const update: Update = {};
  const apply = (change: Change) => applyToLeaf(change, slots, values, update);
  if (!changes.every(apply)) return undefined;
  if (!(update.$set ?? update.$unset)) stopIfIdle(body, changes, policy, () => true);
  if (!setting(rules.forcedValues).every(apply)) return undefined;
  if (!(update.$set ?? update.$unset) || !isSound(slots, values)) return undefined;
  if (updatedAt) (update.$set ??= {})[updatedAt] = values[updatedAt] = model.base.now();
  const references = givenReferences(values, changes, rules, policy)
    .filter(([key]) => !before.has(key))
    .map(([, one]) => one);
  return { values, update, loaded, rules, changes, references, prefix: '' };
}

const succeed = () => Promise.resolve();
const fail = (error: unknown) => Promise.resolve(error);

/** The write of a record, for which no hook waits. */
export function startDirect(
  { values, update, loaded, rules, prefix }: Direct,
  expectation: Expectation,
  policy: Policy,
): Pending {
  // A Mongoose whose documents have changed may no longer save as the blueprint says.
  requireKnownSave(policy.view.model);
  const session = sessionOf(policy);
  const options = session ? { session } : {};
  let command: WriteCommand;
  let after: RowAfter;
  if (loaded && update) {
    const bare = { name: 'updateOne' as const, filter: {}, update, options };
    command = withCondition(bare, update, loaded, expectation, policy);
    after = rowAfterUpdate(command.update, loaded);
  } else {
    command = { name: 'insertOne', document: values, options };
    after = rowAfterInsert(values, policy.view.model);
  }
  const held = { command, changed: [], isSave: true, succeed, fail };
  return { document: undefined, loaded, rules, prefix, held, after };
}
