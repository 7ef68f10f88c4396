import type { Display } from '../execute/write/load';
import { onPrimary } from '../execute/write/run';
import type { Budget } from '../ir/budget';
import { planRecord, NO_CONTROLS } from '../plan/record';
import type { Policy } from '../policy/policy';
import { displayOf } from '../serialize/display';
import { encoderFor } from '../serialize/encoder';
import { createSerializer } from '../serialize/serializer';

/** How the writes of rows see their records: as those of a bulk write do. */
export function displayFor(given: Policy, budget: Budget | undefined): Display {
  const options = { ...given.options, budget, lean: false };
  const policy = onPrimary({ ...given, options, forbidsLean: true });
  const plan = planRecord(undefined, policy, NO_CONTROLS);
  const settings = { forCsv: false, addsId: false };
  return displayOf(plan, encoderFor(createSerializer(plan, 'documents'), settings, false));
}
