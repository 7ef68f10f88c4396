import { bsonTypeOf, isArray, isPlainObject, uuidText, type PlainObject } from '../util/objects';

interface Bytes {
  sub_type?: number;
  _subtype?: number;
  toString(encoding: 'hex'): string;
}

/** The text of a UUID that is held as bytes. */
export function uuidOf(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null || isPlainObject(value)) return undefined;
  const bytes = value as Bytes;
  const isBytes = ArrayBuffer.isView(value) || bsonTypeOf(value) === 'Binary';
  const isUuid = isBytes && (bytes.sub_type ?? bytes._subtype) === 4;
  return isUuid ? uuidText(bytes.toString('hex')) : undefined;
}

function uuidsIn(value: unknown): string[] {
  if (isArray(value) || isPlainObject(value)) return Object.values(value).flatMap(uuidsIn);
  return [uuidOf(value) ?? []].flat();
}

/**
 * The `toJSON` of Mongoose 7 and 8 writes a UUID like any Buffer. This puts the text back, in
 * place, wherever the bytes are those of a UUID in the stored document.
 */
export function restoreUuids(shown: unknown, readStored: () => unknown): void {
  let known: string[] | undefined;
  function textOf({ type, data }: PlainObject): string | undefined {
    if (type !== 'Buffer' || !isArray(data) || data.length !== 16) return undefined;
    const text = uuidText(Buffer.from(data as number[]).toString('hex'));
    return (known ??= uuidsIn(readStored())).includes(text) ? text : undefined;
  }
  function visit(parent: unknown): void {
    if (!isArray(parent) && !isPlainObject(parent)) return;
    for (const [key, child] of Object.entries(parent)) {
      const text = isPlainObject(child) ? textOf(child) : undefined;
      if (text) (parent as PlainObject)[key] = text;
      else visit(child);
    }
  }
  visit(shown);
}
