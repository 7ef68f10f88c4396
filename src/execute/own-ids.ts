import { RawRow, type Row } from '../ir/row';
import type { VisibleSchema } from '../policy/visible-schema';

const ID = Buffer.from('_id');

/** Whether every row has an `_id`, and no two the same. */
export function haveOwnIds(rows: Row[], { model }: VisibleSchema): boolean {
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
