import type { mongo } from 'mongoose';
import type { ReadWatch } from '../ir/byte-meter';
import type { Row } from '../ir/row';
import type { PlainObject } from '../util/objects';

/** All the rows of a cursor. `watch` may stop it between two replies. */
export async function readCursor<T extends Row>(
  cursor: mongo.AbstractCursor<PlainObject>,
  watch: ReadWatch | undefined,
  toRows: (results: PlainObject[]) => T[],
): Promise<T[]> {
  if (!watch) return toRows(await cursor.toArray());
  const check = watch();
  const rows: T[] = [];
  try {
    while (await cursor.hasNext()) {
      for (const row of toRows(cursor.readBufferedDocuments())) rows.push(row);
      if (String(cursor.id) !== '0') check(rows);
    }
    return rows;
  } finally {
    await cursor.close().catch(() => undefined);
  }
}
