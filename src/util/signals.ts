/** A signal that aborts when either does. With fewer than two, none is made. */
export const eitherSignal = (one: AbortSignal | undefined, other: AbortSignal | undefined) =>
  one && other ? AbortSignal.any([one, other]) : (one ?? other);
