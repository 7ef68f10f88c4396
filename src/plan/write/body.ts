import { failure, Issues, LONGEST_PARAM, quote } from '../../errors';
import { limitMessage, type Limits } from '../../limits';
import { toJson } from '../../util/json';
import { isArray, isPlainObject, joinPath } from '../../util/objects';
import { childOf } from '../../util/paths';
import type { Hints } from '../../util/suggest';
import { Increment } from './numbers';

/** A request's body, and how it is meant. */
export interface Body {
  value: unknown;
  /** `merge`: RFC 7396. `replace`: what is left out is unset. `patch`: RFC 6902. */
  mode: 'merge' | 'replace' | 'patch';
  /** From a form, where every value is text. */
  isForm?: boolean;
  /** For a PUT that merges: a null inside a Mixed value is stored, as in any other PUT. */
  keepsNulls?: boolean;
  /** For a bulk update: how many records it is applied to. */
  records?: number;
  /** For a bulk write: the hints that its records share. */
  hints?: Hints;
  /** For an update that is not to be saved if it changes nothing: `NothingToChange` is thrown. */
  onlyIfChanged?: boolean;
}

export const UNPROCESSABLE = 422;

/** A child's name in an issue. Its many children must not each copy a very long key. */
export const paramUnder = (parent: string, key: string) =>
  parent.length > LONGEST_PARAM ? parent : joinPath(parent, key.slice(0, LONGEST_PARAM + 1));

/** Keys that the server, the driver or Mongoose would act on, or drop. */
export const isForbiddenKey = (key: string) =>
  /^(?:\$|(?:__proto__|constructor|prototype|_bsontype|toBSON)$)|\0/.test(key);

export const forbiddenKeyMessage = (key: string) => `expected a plain name, got ${quote(key)}`;

export const isContainer = (value: unknown) => isArray(value) || isPlainObject(value);

/** The digits in a Decimal128's own JSON. */
function decimalIn(value: unknown): string | undefined {
  const digits = childOf(value, '$numberDecimal');
  return typeof digits === 'string' && Object.keys(value as object).length === 1
    ? digits
    : undefined;
}

/** A date, an id or another such value as a response has it. Arrays and objects stay as they are. */
export function asJson(value: unknown): unknown {
  if (typeof value !== 'bigint' && (typeof value !== 'object' || value === null)) return value;
  return isContainer(value) ? (decimalIn(value) ?? value) : JSON.parse(toJson(value));
}

/** Throws if a value is nested more deeply than the limit, or than `depth` where that is given. */
export function checkDepth(value: unknown, limits: Limits, depth = limits.bodyDepth): void {
  if (!isContainer(value)) return;
  if (depth < 1) throw failure(400, 'limit_exceeded', 'body', limitMessage(limits, 'bodyDepth'));
  for (const child of Object.values(value)) checkDepth(child, limits, depth - 1);
}

function keysIn(value: unknown, keys = new Set<string>()): Set<string> {
  if (isPlainObject(value)) for (const key of Object.keys(value)) keys.add(key);
  if (isContainer(value)) for (const child of Object.values(value)) keysIn(child, keys);
  return keys;
}

/**
 * Refuses a body that is nested too deeply, or has a forbidden key at any depth. One that the record
 * shows may come back, so the planner decides on it.
 */
export function checkBody(body: unknown, limits: Limits, prefix = '', shown?: unknown): void {
  const issues = new Issues();
  let shownKeys: Set<string> | undefined;
  function visit(value: unknown, param: string, depth: number): void {
    if (typeof value === 'number' && !Number.isFinite(value))
      issues.add('invalid_value', param, 'expected a finite number');
    if (!isContainer(value) || decimalIn(value) !== undefined) return;
    if (depth > limits.bodyDepth)
      throw failure(400, 'limit_exceeded', param, limitMessage(limits, 'bodyDepth'));
    if (isArray(value)) {
      for (const [at, item] of value.entries()) {
        if (issues.count > limits.parameters) return;
        if (typeof item === 'object' || (typeof item === 'number' && !Number.isFinite(item)))
          visit(item, paramUnder(param, String(at)), depth + 1);
      }
      return;
    }
    for (const [key, child] of Object.entries(value)) {
      if (issues.count > limits.parameters) return;
      if (isForbiddenKey(key) && !(shownKeys ??= keysIn(shown)).has(key))
        issues.add('not_allowed', paramUnder(param, key), forbiddenKeyMessage(key));
      else visit(child, paramUnder(param, key), depth + 1);
    }
  }
  visit(body, prefix, 1);
  issues.throwIfAny(UNPROCESSABLE);
}

/** Whether a value has the given JSON, whatever the order of their keys. */
export function isSameJson(value: unknown, json: unknown): boolean {
  if (value === json) return true;
  if (value instanceof Increment || json === undefined) return false;
  const [a, b] = [asJson(value), asJson(json)];
  if (isArray(a) && isArray(b))
    return a.length === b.length && a.every((item, at) => isSameJson(item, b[at]));
  if (!isPlainObject(a) || !isPlainObject(b)) return a === b;
  const keys = Object.keys(a);
  return (
    keys.every((key) => Object.hasOwn(b, key) && isSameJson(a[key], b[key])) &&
    keys.length === Object.keys(b).length
  );
}

/** A text that values share if they have the same JSON. */
export function fingerprint(given: unknown): string {
  const value = asJson(given);
  if (isArray(value)) return `[${value.map(fingerprint).join()}]`;
  if (!isPlainObject(value)) return JSON.stringify(value ?? null);
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return `{${keys
    .sort()
    .map((key) => `${JSON.stringify(key)}:${fingerprint(value[key])}`)
    .join()}}`;
}
