import { isOrdinary, toJson } from '../util/json';

/** Rows as JSON, with `separator` between them. A row that is bytes is JSON already. */
export function joinRows(
  rows: unknown[],
  before: string,
  separator: ',' | '\n',
  after: string,
): Buffer {
  if (!Buffer.isBuffer(rows[0]) && separator === ',' && isOrdinary(rows))
    return Buffer.from(before + JSON.stringify(rows).slice(1, -1) + after);
  const parts = rows.map((row) => (Buffer.isBuffer(row) ? row : toJson(row)));
  if (parts.every((part) => typeof part === 'string'))
    return Buffer.from(before + parts.join(separator) + after);
  let size = Buffer.byteLength(before + after) + parts.length - 1;
  for (const part of parts)
    size += typeof part === 'string' ? Buffer.byteLength(part) : part.length;
  const bytes = Buffer.allocUnsafe(size);
  const between = separator.charCodeAt(0);
  let end = bytes.write(before);
  for (let at = 0; at < parts.length; at++) {
    const part = parts[at] as Buffer | string;
    if (at > 0) bytes[end++] = between;
    if (typeof part === 'string') end += bytes.write(part, end);
    else {
      bytes.set(part, end);
      end += part.length;
    }
  }
  bytes.write(after, end);
  return bytes;
}
