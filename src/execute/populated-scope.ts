import { inspect } from 'node:util';
import { compileClause } from '../compile/filter/clauses';
import { allOf } from '../ir/filter';
import { decodeRow } from '../ir/row';
import { uniqueMark } from '../mongoose/internals';
import type { ResultFilter } from '../mongoose/result-filter';
import { isPlainObject, type PlainObject } from '../util/objects';
import { runFind } from './commands';

const idKey = (id: unknown) => (isPlainObject(id) ? inspect(id, { depth: null }) : String(id));

/** Takes out the documents that a hook populated and that are not in their model's scope. */
export async function removeOutOfScope(
  { unchecked }: ResultFilter,
  options: PlainObject,
): Promise<void> {
  for (const [{ view }, { scope, documents }] of unchecked) {
    const ids = documents.flatMap(({ id }) => (id === undefined ? [] : [id]));
    async function idsWhere(clause: PlainObject) {
      const found = await runFind(view.model, {
        filter: { _id: { $in: ids }, ...clause },
        options: { ...options, projection: { _id: 1 } },
      });
      return new Set(found.map((row) => idKey(decodeRow(row)._id)));
    }
    const clauses = [compileClause(allOf([...scope]))];
    // A record that has gone since the hook read it is in neither set, and on shards an id may be in both.
    const outside = await idsWhere({ $nor: clauses });
    // The mark keeps live lists from sharing an answer that is older than the hook's.
    const inside = await idsWhere({ $and: clauses, $comment: uniqueMark() });
    for (const one of documents) {
      const key = idKey(one.id);
      const isInScope = !outside.has(key) && (inside.has(key) || one.mayBeOfAnother);
      if (one.id === undefined || !isInScope) one.replaceWith(null);
    }
  }
}
