import type { Direct } from '../../execute/write/direct';
import type { Checked } from '../../execute/write/prepare';
import { decodeRow } from '../../ir/row';
import { valuesOf } from '../../mongoose/snapshot';
import type { PlainObject } from '../../util/objects';
import { valueAt } from '../../util/paths';

/** A checked record as its write will leave it. A loaded document lacks hidden values, and shows defaults that are not stored. */
export function valuesAfter(record: Checked | Direct): PlainObject {
  if (!('document' in record)) return record.values;
  const { document, loaded } = record;
  const values = valuesOf(document);
  if (!loaded) return values;
  const after = decodeRow(loaded.found.row);
  for (const path of document.directModifiedPaths()) {
    const keys = path.split('.');
    let holder = after;
    for (const [at, key] of keys.entries()) {
      const child = Object.hasOwn(holder, key) ? holder[key] : undefined;
      if (at < keys.length - 1 && typeof child === 'object' && child) {
        holder = child as PlainObject;
        continue;
      }
      holder[key] = valueAt(values, keys.slice(0, at + 1));
      break;
    }
  }
  return after;
}
