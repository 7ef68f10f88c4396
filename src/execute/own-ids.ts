import { RawRow, type Row } from '../ir/row';
import type { VisibleSchema } from '../policy/visible-schema';
import { BSON_TYPE, hasName, int32At } from '../util/bson-bytes';

const ID = Buffer.from('_id');

/** A number that equal ObjectIds share, for a row that starts with one. */
function hashOfId(row: Row): number | undefined {
  if (!(row instanceof RawRow)) return undefined;
  const { bytes } = row;
  if (bytes[4] !== BSON_TYPE.objectId || !hasName(bytes, 4, ID)) return undefined;
  // Small enough to need no memory of its own. The last bytes are a counter, so they weigh most.
  const mixed = Math.imul(int32At(bytes, 9) ^ Math.imul(int32At(bytes, 13), 31), 0x9e3779b1);
  return (mixed ^ bytes.readInt32BE(17)) & 0x3fffffff;
}

/** Whether every row has an `_id`, and no two the same. */
export function haveOwnIds(rows: Row[], { model }: VisibleSchema): boolean {
  const hashes = new Set(rows.map(hashOfId));
  if (hashes.size === rows.length && !hashes.has(undefined)) return true;
  const { BSON } = model.base.mongo;
  const keyOf = (row: Row) => {
    if (row instanceof RawRow) return row.fingerprint(ID);
    return row._id === undefined
      ? ''
      : Buffer.from(BSON.serialize({ _id: row._id })).toString('latin1');
  };
  const ids = new Set(rows.map(keyOf));
  return ids.size === rows.length && !ids.has('');
}
