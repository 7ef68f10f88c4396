/** Bounds what a body has Mongoose build, which takes far more memory than its text. */
import { failure } from '../../errors';
import { limitMessage, type Limits } from '../../limits';
import type { Field } from '../../schema/field';
import { isArray, isPlainObject } from '../../util/objects';

function fieldUnder({ shape, value }: Field, key: string): Field | undefined {
  return shape?.fields.get(shape.aliases.get(key)?.split('.').at(-1) ?? key) ?? value;
}

/** The objects in a record, or in an array of records, that stand where the schema has a subdocument. */
export function subdocumentsIn(records: unknown, root: Field, maxDepth: number): object[] {
  const found: object[] = [];
  function visit(value: unknown, field: Field, depth: number, isRecord = false): void {
    if (depth > maxDepth || !(field.shape ?? field.value ?? field.members)) return;
    if (isArray(value)) {
      for (const item of value) visit(item, field, depth + 1, isRecord);
    } else if (isPlainObject(value)) {
      const holder = field.shape ? field : (field.members?.find((one) => one.value) ?? field);
      if (!isRecord && holder.shape?.schemas.length) found.push(value);
      for (const key of Object.keys(value)) {
        const child = fieldUnder(holder, key);
        if (child) visit(value[key], child, depth + 1);
      }
    }
  }
  visit(records, root, 0, true);
  return found;
}

const FEWER = 'The body counts once for each record that it changes.';

/** `records` is how many records get these subdocuments. */
export function checkSubdocuments(count: number, limits: Limits, records = 1): void {
  if (count * records <= limits.subdocuments) return;
  const message = limitMessage(limits, 'subdocuments');
  throw failure(400, 'limit_exceeded', 'body', message, records > 1 ? FEWER : undefined);
}

/** This much text takes about as much memory as one value does in a document. */
const CHARACTERS_IN_VALUE = 64;

export function valuesIn(value: unknown): number {
  if (typeof value === 'string') return 1 + value.length / CHARACTERS_IN_VALUE;
  let count = 1;
  if (isArray(value)) for (const item of value) count += valuesIn(item);
  else if (isPlainObject(value))
    for (const key of Object.keys(value))
      count += key.length / CHARACTERS_IN_VALUE + valuesIn(value[key]);
  return count;
}

/** Each record of a bulk update gets its own copy. Together they hold no more values than one body could. */
export function checkCopies(value: unknown, { bodyBytes }: Limits, records: number): void {
  const most = Math.floor(bodyBytes / 2);
  if (records > 1 && valuesIn(value) * records > most)
    throw failure(
      400,
      'limit_exceeded',
      'body',
      `expected at most ${most} values in a write`,
      FEWER,
    );
}
