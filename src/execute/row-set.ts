import type { Row } from '../ir/row';
import type { ResultRules } from '../mongoose/result-filter';
import type { VisibleSchema } from '../policy/visible-schema';
import type { PlainObject } from '../util/objects';

/** Rows as the server gave them, with all that decides their JSON. */
export interface RowSet {
  rules: ResultRules;
  /** What they were read with. */
  projection: PlainObject | undefined;
  rows: Row[];
  /** For each populated path: the visible documents that its ids point to. */
  partners: ReadonlyMap<string, RowSet>;
  /** The document for a row: populated, and without what is not to be shown. */
  documentAt(index: number): unknown;
}

/** Makes results of rows without building Mongoose documents. */
export interface RowSetEncoder {
  /** Why the documents of a model must be built all the same, if they must. */
  whyHydrate(view: VisibleSchema): string | undefined;
  /** A result for each row: the bytes of its JSON, or an object with its `toJSON`. A row that gets none is hydrated. */
  encode(rows: RowSet): unknown[];
  /** The stored values of a result that is not bytes, with its partners in place. Computed values need it. */
  storedOf?: (result: unknown) => unknown;
  /** The bytes of a document's JSON, so that it need not be kept. Absent where results must be objects. */
  write?: ((document: object) => Buffer | undefined) | undefined;
}
