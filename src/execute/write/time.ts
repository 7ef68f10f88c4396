import { commandOptions } from '../../compile/command-options';
import type { Policy } from '../../policy/policy';

/** The milliseconds that a call has left, or undefined with no limit. Throws once they are spent. */
export function timeLeft({ options }: Policy): number | undefined {
  const limit = Number(commandOptions(options).maxTimeMS);
  return limit > 0 ? (options.budget?.timeLeft(limit) ?? limit) : undefined;
}

/** The option that bounds a write command. A signal has no say, or it could stop a batch half-way. */
export function timeLimit(policy: Policy): { maxTimeMS?: number } {
  const maxTimeMS = timeLeft(policy);
  return maxTimeMS ? { maxTimeMS } : {};
}

/** Throws if the signal has fired or the time is spent, at a point where nothing more is stored. */
export function stopIfOver(policy: Policy): void {
  policy.options.signal?.throwIfAborted();
  timeLeft(policy);
}
