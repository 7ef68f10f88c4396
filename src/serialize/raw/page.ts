import { RawRow } from '../../ir/row';
import type { Source } from '../source';
import { Output } from './output';
import { type RawSettings, RawWriter } from './writer';

/**
 * The JSON of each row that can be written. All are parts of one buffer, with one byte between
 * them, so that `joinRows` can take them at once.
 */
export function writeRows(source: Source, settings: RawSettings): (Buffer | undefined)[] {
  const { rows } = source.set;
  let [total, largest] = [0, 0];
  for (const row of rows) {
    const size = row instanceof RawRow ? row.bytes.length : 0;
    total += size;
    largest = Math.max(largest, size);
  }
  const out = new Output(Math.ceil(total * (source.set.partners.size > 0 ? 2 : 1.25)) + largest);
  const writer = new RawWriter(out, source, settings);
  const ends = rows.map((row) => {
    if (!(row instanceof RawRow) || !writer.document(row)) return undefined;
    out.byte(0);
    return out.length - 1;
  });
  let next = 0;
  return ends.map((end) => {
    if (end === undefined) return undefined;
    const start = next;
    next = end + 1;
    return out.bytes.subarray(start, end);
  });
}
