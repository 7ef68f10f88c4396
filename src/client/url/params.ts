/** Writes the app's own parameters, which follow no grammar and so get no quotes. */

import {
  bsonText,
  entriesOf,
  fail,
  isBuiltIn,
  isPlainObject,
  itemsOf,
  type Parameter,
  writeRawText,
} from './values';

/** Undefined for what has no text of its own, such as null, NaN or an object. */
export function scalarText(value: unknown): string | undefined {
  if (isBuiltIn(value, 'Date'))
    return Number.isNaN(Number(value)) ? undefined : (value as Date).toISOString();
  const isScalar = ['string', 'bigint', 'boolean'].includes(typeof value) || Number.isFinite(value);
  return isScalar ? String(value) : bsonText(value);
}

/** Nested values get dotted names, as in a form. */
export function formPairs(name: string, value: unknown): Parameter[] {
  if (value === undefined) return [];
  if (Array.isArray(value) || isPlainObject(value))
    return Object.entries(value).flatMap(([key, one]) =>
      formPairs(name ? `${name}.${key}` : key, one),
    );
  const text = scalarText(value) ?? fail(name, 'text, a number, a boolean, a Date or an id');
  return [[name, writeRawText(text, name)]];
}

/** An array repeats its name. */
export const writeParams = (params: unknown): Parameter[] =>
  entriesOf(params, 'params').flatMap(([name, value]) =>
    (Array.isArray(value) ? itemsOf(value, name) : [value]).flatMap((one) => formPairs(name, one)),
  );
