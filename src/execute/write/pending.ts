/** Runs a document's `pre` hooks, and gives the conditional command that is then to be sent. */

import type { Document } from 'mongoose';
import { decodeRow, type RawRow } from '../../ir/row';
import { type HeldWrite, holdWrite, type WriteCommand } from '../../mongoose/guarded-write';
import type { Body } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import { WriteRules } from '../../policy/write-rules';
import { callMethod } from '../../util/members';
import { type AnyModel, overlap, type PlainObject } from '../../util/objects';
import { toRows } from '../commands';
import { toRawRow } from '../record';
import { conditionalFilter, versionKeyOf, withNextVersion } from './conditions';
import { asWriteRefusal } from './failures';
import { type Loaded, valuesOf } from './load';
import { type Prepared, prepareWrite } from './prepare';
import type { Candidate } from './scope';
import { rowAfter, withOnlyChanges, writtenNames } from './update-command';
import { isValidationError, refuseInvalid } from './validation';
import { Withheld } from './withhold';

/** A document on its way to the server. */
export interface Pending {
  document: Document;
  /** Undefined for a new one. */
  loaded: Loaded | undefined;
  /** Undefined for a removal. */
  rules: WriteRules | undefined;
  prefix: string;
  /** Undefined where the hooks have ended without a write. */
  held: HeldWrite | undefined;
  /** The record as it will be stored, and whether the server could make another of it. */
  after?: { row: RawRow; isCertain: boolean };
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
  let prepared = await prepareWrite(body, loaded, rules, policy);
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

/** The refusal for what a save or a removal threw. Any other error, unchanged. */
export async function refusalOf(
  error: unknown,
  { document, loaded, rules, prefix }: Omit<Pending, 'held'>,
  policy: Policy,
): Promise<unknown> {
  if (!isValidationError(error)) return asWriteRefusal(error, policy, rules, prefix);
  return refuseInvalid(error, { document, row: loaded?.row, prefix }, rules, policy).then(
    () => error,
    (refusal: unknown) => refusal,
  );
}

async function hold(
  write: Omit<Pending, 'held'>,
  kinds: WriteCommand['name'][],
  action: () => unknown,
  policy: Policy,
): Promise<Pending> {
  try {
    return { ...write, held: await holdWrite(write.document, kinds, action) };
  } catch (error) {
    throw await refusalOf(error, write, policy);
  }
}

/** Every top-level name that a client may have seen, or seen missing. */
function visibleNames({ stored }: Loaded, { view }: Policy): string[] {
  const declared = [...(view.schemaInfo.root.shape?.fields ?? [])]
    .filter(([, { kind }]) => kind !== 'virtual')
    .map(([name]) => name);
  return [...new Set([...stored.children.keys(), ...declared])].filter(
    (name) => name !== '_id' && !view.rules.hidden.covers([name]),
  );
}

/** How much of a record must be as it was read. */
export interface Expectation {
  /** The policy under which the client has vouched for every visible value, as by `If-Match`. */
  seenUnder?: Policy | undefined;
  /** Whether the body's values follow from the old ones, as in a JSON Patch. */
  isRelative?: boolean;
}

function withCondition(
  command: WriteCommand & { name: 'updateOne' },
  held: HeldWrite,
  loaded: Loaded,
  { withheld, seenUnder, isRelative }: Expectation & Pick<Checked, 'withheld'>,
  policy: Policy,
) {
  const changes = withOnlyChanges(command.update, held, loaded, withheld?.has ?? (() => false));
  // The app's own updates raise no version, so what is rewritten from an old value must still have it.
  const rewritten = [...writtenNames({ $set: changes.$set, $unset: changes.$unset })].filter(
    (name) => {
      const old = loaded.stored.children.get(name);
      return isRelative === true || old?.isArray === true || old?.isObject === true;
    },
  );
  const vouchedFor = seenUnder ?? (versionKeyOf(loaded) === undefined ? policy : undefined);
  const names = new Set([...rewritten, ...(vouchedFor ? visibleNames(loaded, vouchedFor) : [])]);
  const update = withNextVersion(changes, loaded);
  return {
    ...command,
    filter: conditionalFilter(command.filter, loaded, names, true),
    update: Object.keys(update).length > 0 ? update : { $set: {} },
  };
}

/** Runs `finish` on a held write. If that throws, the write is given up. */
async function settle(pending: Pending, finish: (held: HeldWrite) => void): Promise<Pending> {
  try {
    if (pending.held) finish(pending.held);
    return pending;
  } catch (error) {
    await pending.held?.fail(error);
    throw error;
  }
}

/** Starts to save a checked document. */
export async function startSave(
  { document, loaded, rules, prefix, withheld }: Checked,
  expectation: Expectation,
  policy: Policy,
): Promise<Pending> {
  const { model } = policy.view;
  // This makes Mongoose send an update even where nothing has changed.
  if (loaded && versionKeyOf(loaded) !== undefined) callMethod(document, 'increment');
  const save = () => callMethod(document, 'save', { validateBeforeSave: false });
  const write = { document, loaded, rules, prefix };
  const pending = await hold(write, [loaded ? 'updateOne' : 'insertOne'], save, policy);
  return settle(pending, (held) => {
    if (held.command.name === 'insertOne') {
      const { _id, ...values } = held.command.document;
      pending.after = { row: toRawRow({ _id, ...values }, model), isCertain: true };
    } else if (held.command.name === 'updateOne' && loaded) {
      const command = withCondition(
        held.command,
        held,
        loaded,
        { ...expectation, withheld },
        policy,
      );
      const { bytes, isCertain } = rowAfter(command.update, loaded);
      held.command = command;
      pending.after = { row: toRows([bytes], model, loaded.find)[0] as RawRow, isCertain };
    }
  });
}

/** Starts to remove a document the app's way. */
export async function startRemoval(
  loaded: Loaded,
  { seenUnder }: Expectation,
  policy: Policy,
): Promise<Pending> {
  const { document } = loaded;
  const { remove } = policy.options;
  const withheld = new Withheld(loaded, policy);
  // A soft delete saves the document, and its hooks are those of any other save.
  if (remove) withheld.remove();
  const action = () => (remove ? remove(document) : callMethod(document, 'deleteOne'));
  const write = { document, loaded, rules: undefined, prefix: '' };
  const pending = await hold(
    write,
    remove ? ['deleteOne', 'updateOne'] : ['deleteOne'],
    action,
    policy,
  );
  return settle(pending, (held) => {
    if (held.command.name === 'insertOne') return;
    const names = seenUnder ? visibleNames(loaded, seenUnder) : [];
    const filter = conditionalFilter(held.command.filter, loaded, names, seenUnder !== undefined);
    held.command = { ...held.command, filter };
    // Mongoose 7 leaves the schema's write concern out of a document's `deleteOne`.
    const writeConcern = (document.constructor as AnyModel).schema.get('writeConcern');
    if (writeConcern && !document.$session()?.inTransaction())
      held.command.options = { writeConcern, ...held.command.options };
    if (held.command.name === 'updateOne' && held.isSave) {
      const update = withOnlyChanges(held.command.update, held, loaded, withheld.has);
      held.command.update = Object.keys(update).length > 0 ? update : { $set: {} };
    }
  });
}

/** Before the `save` hooks, only the conditions on the body's own values are due: a hook may fill in the rest. */
export function beforeHooks({ document, loaded, changes, prefix }: Prepared): Candidate {
  const isGiven = (path: string) => changes.some((change) => overlap(change.path, path));
  return {
    values: () => valuesOf(document),
    isDue: (paths) => paths !== undefined && (loaded ? paths.some(isGiven) : paths.every(isGiven)),
    prefix,
  };
}

/** After them all are due, but for those of the scope that found the record and whose paths are not written. */
export function afterHooks({ held, loaded, after, prefix }: Pending): Candidate[] {
  const row = after?.row ?? loaded?.found.row;
  if (!row) return [];
  const names = writtenNames(held?.command.name === 'updateOne' ? held.command.update : {});
  const isWritten = (path: string) => names.has(path.split('.', 1).join());
  return [
    {
      values: (): PlainObject => decodeRow(row),
      isDue: (paths, isScope) => !loaded || !isScope || !paths || paths.some(isWritten),
      prefix,
    },
  ];
}
