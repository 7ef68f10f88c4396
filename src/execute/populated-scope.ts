import { inspect } from 'node:util';
import { compileClause } from '../compile/filter/clauses';
import { allOf } from '../ir/filter';
import { decodeRow } from '../ir/row';
import type { ResultFilter } from '../mongoose/result-filter';
import { isPlainObject, type PlainObject } from '../util/objects';
import { runFind } from './commands';

const idKey = (id: unknown) => (isPlainObject(id) ? inspect(id, { depth: null }) : String(id));

/** Takes out the documents that a hook populated and that are outside their model's scope. */
export async function removeOutOfScope(
  { unchecked }: ResultFilter,
  options: PlainObject,
): Promise<void> {
  for (const [{ view }, { scope, documents }] of unchecked) {
    const ids = documents.flatMap(({ id }) => (id === undefined ? [] : [id]));
    const $nor = [compileClause(allOf([...scope]))];
    const found = await runFind(view.model, {
      filter: { _id: { $in: ids }, $nor },
      options: { ...options, projection: { _id: 1 } },
    });
    const outside = new Set(found.map((row) => idKey(decodeRow(row)._id)));
    for (const one of documents) {
      if (one.id === undefined || outside.has(idKey(one.id))) one.replaceWith(null);
    }
  }
}
