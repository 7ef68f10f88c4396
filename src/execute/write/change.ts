/** An update whose changes come from the app's code, and not from a body. */

import type { Document } from 'mongoose';
import { failure } from '../../errors';
import { valuesOf } from '../../mongoose/snapshot';
import { WriteRules } from '../../policy/write-rules';
import type { Pending } from './pending';
import { prepareWrite } from './prepare';
import { changeRecords, startSaves, type Target, type WriteCall } from './run';
import { Withheld } from './withhold';

/**
 * Gives `change` the target's document, and saves that if it answers true. It may have effects of
 * its own, so it never runs twice: a record that has changed meanwhile is a conflict.
 */
export function changeRecord(
  call: WriteCall,
  target: Target,
  change: (document: Document) => Promise<boolean>,
): Promise<Pending[]> {
  const { policy } = call.display.whole.plan;
  const options = { ...policy.options, writable: policy.options.writable ?? [] };
  let hasRun = false;
  return changeRecords(call, target, async (batch, [loaded], expectation) => {
    if (hasRun)
      throw failure(409, 'conflict', 'id', 'another write changed the record meanwhile; try again');
    if (!loaded) return;
    hasRun = true;
    const rules = new WriteRules(policy.view, options, valuesOf(loaded.document));
    const withheld = new Withheld(loaded, policy);
    withheld.remove();
    if (!(await change(loaded.document))) return;
    // An empty body leaves just the `set` option to apply, and the validators to run.
    const prepare = async () => ({
      ...(await prepareWrite({ value: {}, mode: 'merge' }, loaded, rules, policy)),
      withheld,
    });
    await startSaves(batch, [loaded], prepare, { ...expectation, isRelative: true }, policy);
  });
}
