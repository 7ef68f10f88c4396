import { leadsIndex } from '../indexes/usage';
import { type FindCommand, narrowFind, withOptions } from '../ir/find-command';
import { conjunctsOf } from '../ir/mongo-filter';
import { decodeRow } from '../ir/row';
import type { Plan } from '../plan/plan';
import { isPlainObject } from '../util/objects';
import { runFind } from './commands';
import { haveOwnIds } from './own-ids';

const FEW = 200;

const isSubstring = (condition: unknown) =>
  isPlainObject(condition) &&
  typeof condition.$regex === 'string' &&
  !condition.$regex.startsWith('^');

/** Whether a counted page looks for a substring on an indexed path. */
export function mayHaveFewMatches({ policy, ranking }: Plan, find: FindCommand): boolean {
  const { view, options } = policy;
  const { hint, collation } = find.options;
  if (options.count === false || ranking || find.joins || hint || collation) return false;
  return conjunctsOf(find.filter).some(
    ([path, condition]) => isSubstring(condition) && leadsIndex(view.schemaInfo, path),
  );
}

/**
 * Such a substring costs a scan of that index for the count, and for a rare one, the page walks its
 * sort through every document too. So one scan first lists the matches, if they are few.
 */
export async function narrowToFewMatches(
  { policy: { view } }: Plan,
  find: FindCommand,
): Promise<FindCommand> {
  const probe = withOptions(find, {
    projection: { _id: 1 },
    sort: undefined,
    skip: 0,
    limit: FEW + 1,
    raw: false,
  });
  const rows = await runFind(view.model, probe);
  if (rows.length > FEW || !haveOwnIds(rows, view)) return find;
  return narrowFind(find, { _id: { $in: rows.map((row) => decodeRow(row)._id) } });
}
