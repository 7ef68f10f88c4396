import { withWriteGuard, type WriteGuard } from '../../mongoose/guarded-write';

import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { checkScope } from './checks';
import { asWriteRefusal } from './failures';
import { guardFor, type Loaded } from './load';
import { isValidationError, refuseInvalid } from './validation';

import type { Prepared } from './prepare';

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
    if (isValidationError(error))
      await refuseInvalid(error, { document, row: loaded?.row, prefix }, rules, policy);
    throw asWriteRefusal(error, policy, rules, prefix);
  }
}

/** Removes a document the app's way, if the stored record still meets its condition. */
export async function removeLoaded(
  loaded: Loaded,
  isExact: boolean,
  policy: Policy,
  onWritten?: () => void,
): Promise<void> {
  const { document, row } = loaded;
  const remove = policy.options.remove ?? ((): unknown => document.deleteOne());
  try {
    await withWriteGuard(document, { ...guardFor(loaded, isExact), onWritten }, () =>
      remove(document),
    );
  } catch (error) {
    if (isValidationError(error))
      await refuseInvalid(error, { document, row, prefix: '' }, undefined, policy);
    throw error;
  }
}
