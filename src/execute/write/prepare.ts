/** The two steps of every create and update: prepare and check a document, then save it. */
import type { Document } from 'mongoose';
import { failure } from '../../errors';
import { applyChanges } from '../../mongoose/apply-changes';
import { withWriteGuard, type WriteGuard } from '../../mongoose/guarded-write';
import { storedOf } from '../../mongoose/internals';
import { modelFor, planWrite } from '../../plan/write';
import { type Body, UNPROCESSABLE } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { type AnyModel, joinPath, type PlainObject } from '../../util/objects';
import { checkScope, referencesIn, type StoredReference } from './checks';
import { asWriteRefusal, invalidPaths, isValidationError } from './failures';
import { guardFor, type Loaded, stateOf } from './load';

/** A document that has its changes, and has passed its validators. */
export interface Prepared {
  document: Document;
  /** Undefined for a new one. */
  loaded: Loaded | undefined;
  /** Its new references, still to be checked. */
  references: StoredReference[];
  /** Where it stands in the body, as `1` in an array of records. */
  prefix: string;
}

async function validate(
  document: Document,
  rules: WriteRules,
  policy: Policy,
  prefix: string,
): Promise<void> {
  try {
    await document.validate();
  } catch (error) {
    if (!isValidationError(error)) throw error;
    const refusal = invalidPaths(error, document, policy, (keys) => rules.isWritable(keys), prefix);
    // A new record that only a hidden path makes invalid is the app's mistake.
    if (refusal ?? document.isNew) throw refusal ?? error;
  }
}

/** Applies a body to a loaded document, or to a new one that starts with `initial`. */
export async function prepareWrite(
  body: Body,
  loaded: Loaded | undefined,
  rules: WriteRules,
  policy: Policy,
  prefix = '',
  initial: PlainObject = {},
): Promise<Prepared> {
  const model = loaded
    ? (loaded.document.constructor as AnyModel)
    : modelFor(body.value, rules, policy, prefix);
  const document = loaded?.document ?? (new model() as Document);
  for (const [path, value] of Object.entries(initial)) document.set(path, value);
  const stored = loaded ? undefined : (storedOf(document) as PlainObject);
  const state = loaded ? stateOf(loaded, policy) : { stored: stored ?? {}, shown: {} };
  const changes = planWrite(body, model, state, rules, policy, prefix);
  const otherId = changes.find(
    (change) =>
      Object.hasOwn(initial, change.path) && change.type === 'set' && change.value !== undefined,
  );
  if (otherId)
    throw failure(UNPROCESSABLE, 'invalid_value', otherId.path, 'expected the id of the URL');

  const before = referencesIn(document, rules);
  applyChanges(document, changes);
  for (const [path, value] of [...Object.entries(initial), ...rules.stamps])
    document.set(path, value);
  const references = [...referencesIn(document, rules)]
    .filter(([key]) => !before.has(key))
    .map(([, reference]) => ({ ...reference, param: joinPath(prefix, reference.param) }));
  if (policy.options.session) document.$session(policy.options.session);
  await validate(document, rules, policy, prefix);
  return { document, loaded, references, prefix };
}

/** Saves through the app's hooks. The scope is checked after them, and the write is conditional on it. */
export async function saveWrite(
  { document, loaded, prefix }: Prepared,
  rules: WriteRules,
  policy: Policy,
  onWritten?: () => void,
): Promise<void> {
  if (loaded && document.schema.get('versionKey')) document.increment();
  const guard: WriteGuard = {
    ...(loaded && guardFor(loaded, true)),
    check: (changed) => checkScope(document, policy, prefix, changed),
    onWritten,
  };
  try {
    await withWriteGuard(document, guard, () => document.save({ validateBeforeSave: false }));
  } catch (error) {
    const refusal =
      isValidationError(error) &&
      invalidPaths(error, document, policy, (keys) => rules.isWritable(keys), prefix);
    throw refusal || asWriteRefusal(error, policy, rules, prefix);
  }
}

/** Removes a document the app's way, if the stored record still meets its condition. */
export function removeLoaded(
  loaded: Loaded,
  isExact: boolean,
  { options }: Policy,
  onWritten?: () => void,
): Promise<void> {
  const { document } = loaded;
  const remove = options.remove ?? ((): unknown => document.deleteOne());
  return withWriteGuard(document, { ...guardFor(loaded, isExact), onWritten }, () =>
    remove(document),
  );
}
