/** Applies a body to a document, and validates it. */

import type { Document } from 'mongoose';
import { ApiQueryError, failure, type Issues } from '../../errors';
import { type Change, objectFrom, setting } from '../../ir/change';
import { applyChanges } from '../../mongoose/apply-changes';
import { indexChanges } from '../../mongoose/many-changes';
import { fillingMaps, gatherFaults } from '../../mongoose/many-values';
import { modelFor, planChanges, type WritePlan } from '../../plan/write';
import { type Body, UNPROCESSABLE } from '../../plan/write/body';
import { valuesIn } from '../../plan/write/size';
import { isSameStored } from '../../plan/write/values';
import type { Policy } from '../../policy/policy';
import { WriteRules } from '../../policy/write-rules';
import { type AnyModel, cached, joinPath, overlap, type PlainObject } from '../../util/objects';
import { Pace } from '../../util/pace';
import { idKey, referencesIn, type StoredReference, visibleIds } from './references';
import { valuesOf } from '../../mongoose/snapshot';
import { beforeWrite } from './hooks';
import { isAsLoaded, stopIfIdle } from './idle';
import type { Loaded } from './load';
import { Withheld } from './withhold';
import { isValidationError, refuseInvalid, validate } from './validation';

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

/** What is the same in each step of one write. */
interface Write {
  body: Body;
  rules: WriteRules;
  policy: Policy;
  prefix: string;
}

/** A plan, and the step that gives the document its changes. */
interface Draft extends Pick<WritePlan, 'changes' | 'issues'> {
  apply(): { document: Document; references: StoredReference[] };
}

/** A new document. It gets all its values at once, since a default may depend on any of them. */
function draftNew({ body, rules, policy, prefix }: Write, initial: PlainObject): Draft {
  const model = modelFor(body.value, rules, policy, prefix);
  const stored = objectFrom(setting(Object.entries(initial)));
  const { changes, issues } = planChanges(
    body,
    model,
    { stored, shown: {} },
    rules,
    policy,
    prefix,
  );
  const otherId = changes.find(
    (change) =>
      change.type === 'set' &&
      Object.hasOwn(initial, change.path) &&
      change.value !== undefined &&
      change.value !== null &&
      !isSameStored(change.value, initial[change.path]),
  );
  if (otherId)
    throw failure(UNPROCESSABLE, 'invalid_value', otherId.path, 'expected the id of the URL');
  function apply() {
    const forced = setting([...Object.entries(initial), ...rules.forcedValues]);
    const document = new model(objectFrom([...changes, ...forced])) as Document;
    // A default is the app's own choice, but a virtual's setter may write any path.
    const isGiven = ({ param }: StoredReference) =>
      changes.some(
        ({ path }) => overlap(path, param) || Object.hasOwn(model.schema.virtuals, path),
      );
    return { document, references: [...referencesIn(document, rules).values()].filter(isGiven) };
  }
  return { changes, issues, apply };
}

/** The model of a reference, if it is one of this service. */
function modelNamed(target: unknown, { view }: Policy): AnyModel | undefined {
  if (typeof target !== 'string')
    return typeof target === 'function' ? (target as AnyModel) : undefined;
  try {
    return view.model.db.model<PlainObject, AnyModel>(target);
  } catch {
    return undefined;
  }
}

/** Plans an update. If that turns on which references the caller can see, it asks and plans again. */
async function planUpdate(write: Write, { document, state }: Loaded): Promise<WritePlan> {
  const { body, rules, policy, prefix } = write;
  const plan = (isUnseen: (target: unknown, id: unknown) => boolean) =>
    planChanges(body, document.constructor as AnyModel, state, rules, policy, prefix, isUnseen);
  const asked = new Map<unknown, unknown[]>();
  const first = plan((target, id) => {
    cached(asked, target, () => []).push(id);
    return false;
  });
  if (asked.size === 0) return first;
  const visible = new Map<unknown, Set<string>>();
  for (const [target, ids] of asked) {
    const model = modelNamed(target, policy);
    if (model) visible.set(target, await visibleIds(model, ids, policy));
  }
  return plan((target, id) => visible.get(target)?.has(idKey(id)) === false);
}

async function draftUpdate(write: Write, loaded: Loaded): Promise<Draft> {
  const { rules } = write;
  const { document } = loaded;
  const { changes, issues, hiddenReferences } = await planUpdate(write, loaded);
  // These count as new, or the answer would tell whether the hidden path held them already.
  const guessed = new Set(hiddenReferences.map(({ path, id }) => `${path} ${idKey(id)}`));
  function apply() {
    const before = referencesIn(document, rules);
    applyChanges(document, [...changes, ...setting(rules.forcedValues)]);
    indexChanges(document);
    const added = [...referencesIn(document, rules)].filter(
      ([key, { param, id }]) => !before.has(key) || guessed.has(`${param} ${idKey(id)}`),
    );
    return { document, references: added.map(([, reference]) => reference) };
  }
  return { changes, issues, apply };
}

/** Below this, Mongoose's own ways cost less than the ways around them. */
const MANY_VALUES = 500;

function applyDraft(draft: Draft, { view }: Policy): ReturnType<Draft['apply']> {
  if (valuesIn(draft.changes) < MANY_VALUES) return draft.apply();
  const applied = fillingMaps(view.model, () => draft.apply());
  gatherFaults(applied.document);
  return applied;
}

function refusalOf(issues: Issues): ApiQueryError | undefined {
  try {
    issues.throwIfAny(UNPROCESSABLE);
    return undefined;
  } catch (error) {
    return error as ApiQueryError;
  }
}

/** Adds what the validators say of a body's sound values to the refusal of its others. */
async function withValidation(
  refusal: ApiQueryError,
  draft: Draft,
  row: PlainObject | undefined,
  { rules, policy, prefix }: Write,
): Promise<ApiQueryError> {
  if (!refusal.issues.some(({ code }) => code === 'invalid_value')) return refusal;
  const refused = refusal.issues.map(({ param }) => {
    const path = prefix ? param.slice(prefix.length + 1) : param;
    return policy.view.schemaInfo.locate(path)?.path ?? path;
  });
  try {
    const { document } = applyDraft(draft, policy);
    if (policy.options.session) document.$session(policy.options.session);
    await validate(document).catch((error: unknown) =>
      refuseInvalid(error, { document, row, prefix }, rules, policy, refused),
    );
  } catch (error) {
    // Any other error is from code of the app's that missed a refused value.
    if (error instanceof ApiQueryError)
      return new ApiQueryError([...refusal.issues, ...error.issues], UNPROCESSABLE);
  }
  return refusal;
}

/** Applies a body to a loaded document, or to a new one that starts with `initial`. */
export async function prepareWrite(
  body: Body,
  loaded: Loaded | undefined,
  rules: WriteRules,
  policy: Policy,
  prefix = '',
  initial: PlainObject = {},
  withheld?: Withheld,
): Promise<Prepared> {
  const write = { body, rules, policy, prefix };
  const pace = new Pace();
  const draft = loaded ? await draftUpdate(write, loaded) : draftNew(write, initial);
  if (pace.isDue) await pace.turn();
  const refusal = refusalOf(draft.issues);
  if (refusal) throw await withValidation(refusal, draft, loaded?.row, write);
  const { document, references } = applyDraft(draft, policy);
  if (loaded) stopIfIdle(body, draft.changes, policy, (path) => isAsLoaded(loaded, path));
  if (pace.isDue) await pace.turn();
  if (policy.options.session) document.$session(policy.options.session);
  if (policy.options.writeHooks?.beforeWrite) {
    await beforeWrite(document, loaded, policy);
    withheld?.acceptChanges();
  }
  try {
    await validate(document);
  } catch (error) {
    if (!isValidationError(error)) throw error;
    await refuseInvalid(error, { document, row: loaded?.row, prefix }, rules, policy);
    // A new record that is always invalid in a hidden path is the app's mistake.
    if (!loaded) throw error;
  }
  const named = references.map((one) => ({ ...one, param: joinPath(prefix, one.param) }));
  return { document, loaded, rules, changes: draft.changes, references: named, prefix };
}

/** A checked document, and the values that its `save` hooks do not see. */
export type Checked = Prepared & { withheld?: Withheld };

/** Applies a body to a loaded record. With no `fixed` rules, they depend on the record. */
export async function prepareUpdate(
  body: Body,
  loaded: Loaded,
  fixed: WriteRules | undefined,
  policy: Policy,
): Promise<Checked> {
  const rules = fixed ?? new WriteRules(policy.view, policy.options, valuesOf(loaded.document));
  let withheld = new Withheld(loaded, policy);
  let prepared = await prepareWrite(body, loaded, rules, policy, '', {}, withheld);
  if (withheld.wasChangedByHook(prepared)) {
    // A `validate` hook may have hashed a hash, so it runs again as it would after `findById`.
    const again = loaded.again();
    withheld = new Withheld(again, policy);
    withheld.remove();
    prepared = await prepareWrite(body, again, rules, policy);
  } else {
    withheld.remove(prepared);
  }
  return { ...prepared, withheld };
}
