import { RawRow } from '../../ir/row';
import type { Source } from '../source';
import { Output } from './output';
import { type RawSettings, RawWriter } from './writer';

/** The JSON of each row that can be written. All are parts of one buffer. */
export function writeRows(source: Source, settings: RawSettings): (Buffer | undefined)[] {
  const { rows } = source.set;
  let [total, largest] = [0, 0];
  for (const row of rows) {
    const size = row instanceof RawRow ? row.bytes.length : 0;
    total += size;
    largest = Math.max(largest, size);
  }
  const out = new Output(
    Math.ceil(total * (source.set.partners.size > 0 ? 2 : 1.5)) + (largest >> 1),
  );
  const writer = new RawWriter(out, source, settings);
  const ends = rows.map((row) => (row instanceof RawRow && writer.document(row) ? out.length : 0));
  let start = 0;
  return ends.map((end) => (end > 0 ? out.bytes.subarray(start, (start = end)) : undefined));
}
