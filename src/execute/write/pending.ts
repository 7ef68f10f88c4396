/** Runs a document's `pre` hooks, and gives the conditional command that is then to be sent. */

import type { Document } from 'mongoose';
import { type HeldWrite, holdWrite, type WriteCommand } from '../../mongoose/guarded-write';
import type { Policy } from '../../policy/policy';
import { WriteRules } from '../../policy/write-rules';
import { callMethod } from '../../util/members';
import { type AnyModel } from '../../util/objects';
import { beforeRemoval } from './candidates';
import {
  conditionalFilter,
  type Expectation,
  versionKeyOf,
  visibleNames,
  withCondition,
} from './conditions';
import { asWriteRefusal } from './failures';
import { beforeWrite } from './hooks';
import type { Loaded } from './load';
import { type RowAfter, rowAfterInsert, rowAfterUpdate } from './row-after';
import { type Checked } from './prepare';
import type { ScopeTest } from './scope';
import { withOnlyChanges } from './update-command';
import { isValidationError, refuseInvalid } from './validation';
import { Withheld } from './withhold';

/** A record on its way to the server. */
export interface Pending {
  /** Undefined where the write needs none. */
  document: Document | undefined;
  /** Undefined for a new one. */
  loaded: Loaded | undefined;
  /** Undefined for a removal. */
  rules: WriteRules | undefined;
  prefix: string;
  /** Undefined where the hooks have ended without a write. */
  held: HeldWrite | undefined;
  /** Undefined for a removal, and where nothing is sent. */
  after: RowAfter | undefined;
}

/** The refusal for what a save or a removal threw. Any other error, unchanged. */
export async function refusalOf(
  error: unknown,
  { document, loaded, rules, prefix }: Pending,
  policy: Policy,
): Promise<unknown> {
  if (!document || !isValidationError(error)) return asWriteRefusal(error, policy, rules, prefix);
  return refuseInvalid(error, { document, row: loaded?.row, prefix }, rules, policy).then(
    () => error,
    (refusal: unknown) => refusal,
  );
}

/** Runs `action` up to its write, and has `finish` complete the command. If that throws, the write is given up. */
async function hold(
  write: Pending & { document: Document },
  kinds: WriteCommand['name'][],
  action: () => unknown,
  policy: Policy,
  finish: (held: HeldWrite) => void,
): Promise<Pending> {
  try {
    write.held = await holdWrite(write.document, kinds, action);
  } catch (error) {
    throw await refusalOf(error, write, policy);
  }
  try {
    if (write.held) finish(write.held);
    return write;
  } catch (error) {
    await write.held?.fail(error);
    throw error;
  }
}

/** Starts to save a checked document. */
export function startSave(
  checked: Checked,
  expectation: Expectation,
  policy: Policy,
): Promise<Pending> {
  const { document, loaded, rules, prefix, withheld } = checked;
  // This makes Mongoose send an update even where nothing has changed.
  if (loaded && versionKeyOf(loaded) !== undefined) callMethod(document, 'increment');
  const save = () => callMethod(document, 'save', { validateBeforeSave: false });
  const write: Pending & { document: Document } = {
    document,
    loaded,
    rules,
    prefix,
    held: undefined,
    after: undefined,
  };
  return hold(write, [loaded ? 'updateOne' : 'insertOne'], save, policy, (held) => {
    if (held.command.name === 'insertOne') {
      write.after = rowAfterInsert(held.command.document, policy.view.model);
    } else if (held.command.name === 'updateOne' && loaded) {
      const changes = withOnlyChanges(held.command.update, held, loaded, withheld);
      held.command = withCondition(held.command, changes, loaded, expectation, policy);
      write.after = rowAfterUpdate(held.command.update, loaded);
    }
  });
}

/** Starts to remove a document the app's way. */
export async function startRemoval(
  loaded: Loaded,
  { seenUnder }: Expectation,
  policy: Policy,
  scope: ScopeTest,
): Promise<Pending> {
  const { document } = loaded;
  const { remove, writeHooks } = policy.options;
  const withheld = new Withheld(loaded, policy);
  if (writeHooks?.beforeWrite) {
    await beforeWrite(document, loaded, policy);
    if (remove) await scope.run([beforeRemoval(document)]);
  }
  // A soft delete saves the document, and its hooks are those of any other save.
  if (remove) withheld.remove();
  const action = () => (remove ? remove(document) : callMethod(document, 'deleteOne'));
  const write = {
    document,
    loaded,
    rules: undefined,
    prefix: '',
    held: undefined,
    after: undefined,
  };
  return hold(
    write,
    remove ? ['deleteOne', 'updateOne'] : ['deleteOne'],
    action,
    policy,
    (held) => {
      if (held.command.name === 'insertOne') return;
      const names = seenUnder ? visibleNames(loaded, seenUnder) : [];
      const filter = conditionalFilter(held.command.filter, loaded, names, seenUnder !== undefined);
      held.command = { ...held.command, filter };
      // Mongoose 7 leaves the schema's write concern out of a document's `deleteOne`.
      const writeConcern = (document.constructor as AnyModel).schema.get('writeConcern');
      if (writeConcern && !document.$session()?.inTransaction())
        held.command.options = { writeConcern, ...held.command.options };
      if (held.command.name === 'updateOne' && held.isSave) {
        const update = withOnlyChanges(held.command.update, held, loaded, withheld);
        held.command.update = Object.keys(update).length > 0 ? update : { $set: {} };
      }
    },
  );
}
