/** Applies a body to a document, and validates it. */

import type { Document } from 'mongoose';
import { failure } from '../../errors';
import { type Change, objectFrom, setting } from '../../ir/change';
import { applyChanges } from '../../mongoose/apply-changes';

import { modelFor, planWrite } from '../../plan/write';
import { type Body, UNPROCESSABLE } from '../../plan/write/body';
import { isSameStored } from '../../plan/write/values';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { type AnyModel, joinPath, overlap, type PlainObject } from '../../util/objects';
import { referencesIn, type StoredReference } from './references';
import { type Loaded } from './load';
import { isValidationError, refuseInvalid } from './validation';

/** A document that has its changes, and has passed its validators. */
export interface Prepared {
  document: Document;
  /** Undefined for a new one. */
  loaded: Loaded | undefined;
  /** The rules that its body was held to. */
  rules: WriteRules;
  /** What the body changed, without the `set` option. */
  changes: readonly Change[];
  /** Its new references, still to be checked. */
  references: StoredReference[];
  /** Where it stands in the body, as `1` in an array of records. */
  prefix: string;
}

/** A new document. It gets all its values at once, since a default may depend on any of them. */
function createDocument(
  body: Body,
  initial: PlainObject,
  rules: WriteRules,
  policy: Policy,
  prefix: string,
) {
  const model = modelFor(body.value, rules, policy, prefix);
  const stored = objectFrom(setting(Object.entries(initial)));
  const changes = planWrite(body, model, { stored, shown: {} }, rules, policy, prefix);
  const otherId = changes.find(
    (change) =>
      change.type === 'set' &&
      Object.hasOwn(initial, change.path) &&
      change.value !== undefined &&
      !isSameStored(change.value, initial[change.path]),
  );
  if (otherId)
    throw failure(UNPROCESSABLE, 'invalid_value', otherId.path, 'expected the id of the URL');
  const values = objectFrom([
    ...changes,
    ...setting([...Object.entries(initial), ...rules.forcedValues]),
  ]);
  const document = new model(values) as Document;
  // A default is the app's own choice.
  const isGiven = ({ param }: StoredReference) => changes.some(({ path }) => overlap(path, param));
  return {
    document,
    changes,
    references: [...referencesIn(document, rules).values()].filter(isGiven),
  };
}

function changeDocument(
  body: Body,
  loaded: Loaded,
  rules: WriteRules,
  policy: Policy,
  prefix: string,
) {
  const { document } = loaded;
  const model = document.constructor as AnyModel;
  const changes = planWrite(body, model, loaded.state, rules, policy, prefix);
  const before = referencesIn(document, rules);
  applyChanges(document, changes);
  for (const [path, value] of rules.forcedValues) document.set(path, value);
  const added = [...referencesIn(document, rules)].filter(([key]) => !before.has(key));
  return { document, changes, references: added.map(([, reference]) => reference) };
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
  const { document, changes, references } = loaded
    ? changeDocument(body, loaded, rules, policy, prefix)
    : createDocument(body, initial, rules, policy, prefix);
  if (policy.options.session) document.$session(policy.options.session);
  try {
    await document.validate();
  } catch (error) {
    if (!isValidationError(error)) throw error;
    await refuseInvalid(error, { document, row: loaded?.row, prefix }, rules, policy);
    // A new record that is always invalid in a hidden path is the app's mistake.
    if (!loaded) throw error;
  }
  const named = references.map((one) => ({ ...one, param: joinPath(prefix, one.param) }));
  return { document, loaded, rules, changes, references: named, prefix };
}
