import { isOrdinary, toJson } from '../util/json';

/** How many rows from `first` on lie one byte apart in one buffer, as the raw writer leaves them. */
function runLength(parts: (Buffer | string)[], first: number): number {
  const { buffer, byteOffset, length } = parts[first] as Buffer;
  let next = byteOffset + length + 1;
  let at = first + 1;
  for (; at < parts.length; at++) {
    const part = parts[at];
    if (typeof part !== 'object' || part.byteOffset !== next || part.buffer !== buffer) break;
    next += part.length + 1;
  }
  return at - first;
}

/** Rows as JSON, with `separator` between them. A row that is bytes is JSON already. */
export function joinRows(
  rows: unknown[],
  before: string,
  separator: ',' | '\n',
  after: string,
): Buffer {
  if (separator === ',' && isOrdinary(rows))
    return Buffer.from(before + JSON.stringify(rows).slice(1, -1) + after);
  const parts = rows.map((row) => (Buffer.isBuffer(row) ? row : toJson(row)));
  if (parts.every((part) => typeof part === 'string'))
    return Buffer.from(before + parts.join(separator) + after);
  let size = Buffer.byteLength(before) + Buffer.byteLength(after) + parts.length - 1;
  for (const part of parts)
    size += typeof part === 'string' ? Buffer.byteLength(part) : part.length;
  const bytes = Buffer.allocUnsafe(size);
  const between = separator.charCodeAt(0);
  let end = bytes.write(before);
  let copied = 0;
  for (let at = 0; at < parts.length; at++) {
    const part = parts[at] as Buffer | string;
    if (at > 0) bytes[end++] = between;
    if (typeof part === 'string') {
      end += bytes.write(part, end);
      continue;
    }
    if (at >= copied) {
      copied = at + runLength(parts, at);
      const last = parts[copied - 1] as Buffer;
      const length = last.byteOffset + last.length - part.byteOffset;
      bytes.set(new Uint8Array(part.buffer, part.byteOffset, length), end);
    }
    end += part.length;
  }
  bytes.write(after, end);
  return bytes;
}
