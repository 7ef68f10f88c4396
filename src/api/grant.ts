/** What an `access` function gives, and how the grants of several operations add up. */

import { isDeepStrictEqual } from 'node:util';
import { optionError, record } from '../policy/check-options';
import { OPTION_ROWS } from '../policy/option-table';
import type { HandlerOptions } from '../policy/options';
import { type Writable, writableInBoth } from '../policy/shared-rules';
import { isPlainObject } from '../util/objects';
import type { Declared } from './declaration';

const KEYS = ['scope', 'check', 'hidden', 'writable', 'set'] as const;

export type Grant = Pick<HandlerOptions, (typeof KEYS)[number]> & { hiddenComputed: string[] };

const checkGrant = record(
  Object.fromEntries(
    [...OPTION_ROWS]
      .filter(([name]) => KEYS.some((key) => key === name))
      .map(([name, { check }]) => [name, check]),
  ),
);

const EVERYTHING: Grant = { hiddenComputed: [] };

/** Undefined for a denial. Anything but `true` or rules is a mistake, since it may have been meant to deny. */
export function toGrant(given: unknown, declared: Declared): Grant | undefined {
  if (!given) return undefined;
  if (given === true) return EVERYTHING;
  if (!isPlainObject(given))
    throw optionError(`the "access" of "${declared.name}" must give true, false or its rules`);
  checkGrant(given, 'access');
  const { scope, check, writable, set, hidden } = given as HandlerOptions;
  return { scope, check, writable, set, ...declared.splitHidden(hidden) };
}

/** A bulk operation may set only what its single one may. `own` is the resource's list. */
export function underSingle(bulk: Grant, single: Grant, own: Writable | undefined): Grant[] {
  const ofSingle = single.writable ?? own ?? [];
  const writable = bulk.writable ? writableInBoth(bulk.writable, ofSingle) : single.writable;
  return [bulk, { ...single, writable }];
}

export const hidesAllOf = (grant: Grant, other: Grant) =>
  (other.hidden ?? []).every((path) => grant.hidden?.includes(path)) &&
  other.hiddenComputed.every((name) => grant.hiddenComputed.includes(name));

/** What a caller cannot get, it cannot list or change. A write may still move a record out of its sight. */
export function withinSight(grants: Grant[], ofGet: Grant | undefined): Grant[] {
  if (!ofGet) return grants;
  const isScoped =
    !ofGet.scope || grants.some(({ scope }) => isDeepStrictEqual(scope, ofGet.scope));
  if (isScoped && grants.some((grant) => hidesAllOf(grant, ofGet))) return grants;
  const { scope, hidden, hiddenComputed } = ofGet;
  return [{ scope: isScoped ? undefined : scope, check: {}, hidden, hiddenComputed }, ...grants];
}

/** A grant as options. A read has no use for the rest. */
export const layerOf = (
  { scope, hidden, check, writable, set }: Grant,
  writes = false,
): HandlerOptions => (writes ? { scope, hidden, check, writable, set } : { scope, hidden });
