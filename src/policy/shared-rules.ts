/** The rules of a write that has to obey two sets of options. */

import { isDeepStrictEqual } from 'node:util';
import type { HandlerOptions } from './options';
import { type Policy, withLayer } from './policy';

export type Writable = NonNullable<HandlerOptions['writable']>;

const coveredBy = (paths: readonly string[], others: readonly string[]) =>
  paths.filter((path) => others.some((other) => `${path}.`.startsWith(`${other}.`)));

/** The paths that both allow. */
export function writableInBoth(a: Writable, b: Writable): Writable {
  const listOf = (one: Writable, stored: unknown) =>
    typeof one === 'function' ? one(stored) : one;
  function common(stored?: unknown): string[] {
    const [first, second] = [listOf(a, stored), listOf(b, stored)];
    return [...new Set([...coveredBy(first, second), ...coveredBy(second, first)])];
  }
  return typeof a === 'function' || typeof b === 'function' ? common : common();
}

/** A handler's policy for one operation, under that for the operation of which it is a part. */
export function underBoth(own: Policy, outer: Policy): Policy {
  if (isDeepStrictEqual(own.options, outer.options)) return own;
  const { hidden, references, writable, set, session } = outer.options;
  const { options } = own;
  return {
    ...withLayer(own, {
      hidden,
      references,
      writable:
        writable && options.writable ? writableInBoth(writable, options.writable) : writable,
      set: set && { ...set, ...options.set },
      session: options.session ?? session,
    }),
    scope: [...new Set([...own.scope, ...outer.scope])],
    check: [...new Set([...own.check, ...outer.check])],
  };
}
