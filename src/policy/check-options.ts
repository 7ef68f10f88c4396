/** The checks that the table of options is made of. */

import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { didYouMean } from '../util/suggest';

/** A programmer's mistake in the options, as opposed to a client's in a request. */
export const optionError = (message: string, hint?: string) =>
  new TypeError(`apiQuery: ${message}.${hint ? ` ${hint}` : ''}`);

export type Check = (value: unknown, name: string) => void;

export const expect =
  (expected: string, test: (value: unknown) => boolean): Check =>
  (value, name) => {
    if (test(value)) return;
    const given = typeof value === 'string' ? `, not "${value}"` : '';
    throw optionError(`the option "${name}" must be ${expected}${given}`);
  };

export const isText = (value: unknown): value is string =>
  typeof value === 'string' && value !== '';
export const isCount = (value: unknown, min: number) =>
  Number.isSafeInteger(value) && (value as number) >= min;

export const isStage = (value: unknown) =>
  isPlainObject(value) && /^\$(?!out$|merge$|geoNear$)\w+$/.test(Object.keys(value).join());

export const isDelimiter = (value: unknown) =>
  typeof value === 'string' && /^[^"\r\n]$/.test(value);

export const anObject = expect('an object', isPlainObject);
export const aBoolean = expect('true or false', (value) => typeof value === 'boolean');
export const aFunction = expect('a function', (value) => typeof value === 'function');
export const aCount = expect('a whole number from 1', (value) => isCount(value, 1));
export const names = expect('an array of names', (value) => isArray(value) && value.every(isText));
export const oneOf = (...words: string[]) =>
  expect(`one of ${words.join(', ')}`, (value) => words.includes(value as string));

export const valuesAre =
  (check: Check): Check =>
  (value, name) => {
    anObject(value, name);
    for (const [key, one] of Object.entries(value as object)) check(one, `${name}.${key}`);
  };

/** An object with known keys, each optional. */
export const record =
  (checks: Record<string, Check>): Check =>
  (value, name) => {
    anObject(value, name || 'options');
    const prefix = name && `${name}.`;
    for (const key of Object.keys(value as object)) {
      const one = (value as PlainObject)[key];
      const check = Object.hasOwn(checks, key) ? checks[key] : undefined;
      if (!check) {
        const hint = didYouMean(key, Object.keys(checks), prefix);
        throw optionError(`unknown option "${prefix}${key}"`, hint);
      }
      if (one !== undefined) check(one, prefix + key);
    }
  };

export const allAre = (keys: readonly string[], check: Check) =>
  record(Object.fromEntries(keys.map((key) => [key, check])));
