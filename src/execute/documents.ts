import { type FindCommand, withOptions } from '../ir/find-command';
import { decodeRow, type Row } from '../ir/row';
import type { AnyQuery } from '../mongoose/compat';
import { execIntercepted } from '../mongoose/internals';

/** Writes rows as JSON. A row that gets no bytes is hydrated instead. */
export type RowEncoder = (rows: Row[]) => Promise<(Buffer | undefined)[]>;

/** Asked once a query's `pre` hooks have run. It gives no writer if every row must be hydrated. */
export type EncoderFactory = (query: AnyQuery, find: FindCommand) => RowEncoder | undefined;

/**
 * Runs a guarded query with `read` in place of its find. Each result is a document or, where a writer
 * took its row, the bytes of its JSON. The Query hydrates and populates only the rows that are left.
 */
export async function readDocuments(
  query: AnyQuery,
  read: (find: FindCommand) => Promise<Row[]>,
  encoderFor?: EncoderFactory,
): Promise<unknown[]> {
  let written: (Buffer | undefined)[] | undefined;
  const hydrated = (await execIntercepted(query, async (find) => {
    const write = encoderFor?.(query, find);
    const rows = await read(write ? withOptions(find, { raw: true }) : find);
    written = await write?.(rows);
    return rows.filter((_, at) => !written?.[at]).map(decodeRow);
  })) as unknown[];
  let next = 0;
  return written?.map((bytes) => bytes ?? hydrated[next++]) ?? hydrated;
}
