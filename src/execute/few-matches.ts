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

/**
 * A substring on an indexed path costs a scan of that index for the count, and for a rare one, the
 * page walks its sort through every document too. So one scan first lists the matches, if they are few.
 */
export async function narrowToFewMatches(
  { policy, ranking }: Plan,
  find: FindCommand,
): Promise<FindCommand> {
  const { view, options } = policy;
  if (
    options.count === false ||
    ranking ||
    find.joins ||
    find.options.hint ||
    find.options.collation
  )
    return find;

  if (
    !conjunctsOf(find.filter).some(
      ([path, condition]) => isSubstring(condition) && leadsIndex(view.schemaInfo, path),
    )
  )
    return find;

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
