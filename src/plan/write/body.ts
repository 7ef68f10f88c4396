import { errorFor, Issues, quote } from '../../errors';
import { limitMessage, type Limits } from '../../limits';
import { isArray, isPlainObject, joinPath } from '../../util/objects';

/** A request's body, and how it is meant. */
export interface Body {
  value: unknown;
  /** `merge`: RFC 7396. `replace`: what is left out is unset. `patch`: RFC 6902. */
  mode: 'merge' | 'replace' | 'patch';
  /** From a form, where every value is text. */
  isForm?: boolean;
}

export const UNPROCESSABLE = 422;

/** Keys that the server, the driver or Mongoose would act on, or drop. */
export const isForbiddenKey = (key: string) =>
  /^(?:\$|(?:__proto__|constructor|prototype|_bsontype|toBSON)$)|\0/.test(key);

/** Refuses a body that is nested too deeply, or has a forbidden key at any depth. */
export function checkBody(body: unknown, limits: Limits, prefix = ''): void {
  const issues = new Issues();
  function visit(value: unknown, param: string, depth: number): void {
    if (typeof value === 'number' && !Number.isFinite(value))
      issues.add('invalid_value', param, 'expected a finite number');
    if (!isArray(value) && !isPlainObject(value)) return;
    if (depth > limits.bodyDepth)
      throw errorFor('limit_exceeded', param, limitMessage(limits, 'bodyDepth'));
    for (const [key, child] of Object.entries(value)) {
      if (issues.count > limits.parameters) return;
      if (isForbiddenKey(key))
        issues.add('not_allowed', joinPath(param, key), `expected a plain name, got ${quote(key)}`);
      else visit(child, joinPath(param, key), depth + 1);
    }
  }
  visit(body, prefix, 1);
  issues.throwIfAny(UNPROCESSABLE);
}

/** Equality of JSON values, whatever the order of their keys. */
export function isSameJson(a: unknown, b: unknown): boolean {
  if (isArray(a) && isArray(b))
    return a.length === b.length && a.every((item, at) => isSameJson(item, b[at]));
  if (!isPlainObject(a) || !isPlainObject(b)) return a === b;
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => Object.hasOwn(b, key) && isSameJson(a[key], b[key]))
  );
}

export const childOf = (parent: unknown, key: string): unknown =>
  isPlainObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
