import { toJson } from '../util/json';

/** Rows as JSON, with `separator` between them. A row that is bytes is JSON already. */
export function joinRows(
  rows: unknown[],
  before: string,
  separator: ',' | '\n',
  after: string,
): Buffer {
  const parts = rows.map((row) => (Buffer.isBuffer(row) ? row : toJson(row)));
  if (parts.every((part) => typeof part === 'string'))
    return Buffer.from(before + parts.join(separator) + after);
  const size = parts.reduce((sum, part) => sum + Buffer.byteLength(part), 0);
  const bytes = Buffer.allocUnsafe(
    Buffer.byteLength(before + after) + size + Math.max(rows.length - 1, 0),
  );
  let end = bytes.write(before);
  for (const [at, part] of parts.entries()) {
    if (at > 0) bytes[end++] = separator.charCodeAt(0);
    if (typeof part !== 'string') bytes.set(part, end);
    end += typeof part === 'string' ? bytes.write(part, end) : part.length;
  }
  bytes.write(after, end);
  return bytes;
}
