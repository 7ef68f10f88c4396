/** The checks on a write that need the database: the scope afterwards, and its new references. */
import type { Document } from 'mongoose';
import { matchStages } from '../../compile/aggregation/match';
import { commandOptions } from '../../compile/command-options';
import { compileClause } from '../../compile/filter/clauses';
import { failure } from '../../errors';
import { allOf, type Filter, forEachFilter } from '../../ir/filter';
import type { Policy } from '../../policy/policy';
import { overlap, type PlainObject } from '../../util/objects';

function touchesScope(changed: string[], scope: readonly Filter[]): boolean {
  let touches = false;
  for (const filter of scope) {
    forEachFilter(filter, (part) => {
      touches ||=
        part.type === 'app' ||
        ('at' in part && changed.some((path) => overlap(path.split('.', 1).join(), part.at.path)));
    });
  }
  return touches;
}

/** Has the server test the unsaved document, so that the scope means just what it means in a query. */
export async function checkScope(
  document: Document,
  { scope, view, options }: Policy,
  prefix: string,
  changed: string[] | undefined,
): Promise<void> {
  if (scope.length === 0 || (changed && !touchesScope(changed, scope))) return;
  const { model } = view;
  const stored = (document as unknown as { toBSON(): PlainObject }).toBSON();
  const pipeline = [
    { $documents: { $literal: [stored] } },
    ...matchStages(compileClause(allOf([...scope]))),
    { $count: 'count' },
  ];
  const { collation = model.schema.get('collation'), maxTimeMS } = commandOptions(options);
  // A new model may be used before its connection is open, and only the collection waits for that.
  if (!model.db.db) await model.db.asPromise();
  const found = await model.db.db
    ?.aggregate(pipeline, { collation, maxTimeMS, ignoreUndefined: true } as object)
    .toArray();
  if (found?.length) return;
  throw failure(
    403,
    'out_of_scope',
    prefix || 'body',
    'expected a record that stays among those that this endpoint serves',
  );
}
