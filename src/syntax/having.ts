import type { Clause, HavingRequest, ReaderContext } from './ast';
import { ClauseList } from './clause-list';
import { parseConditions } from './native';
import { parseKey } from './native/key';

/**
 * Reads `having[count][gte]=5`. What follows the control's name is a native condition in every
 * syntax. The paths that `context` knows are the names in a row.
 */
export function parseHaving(requests: readonly HavingRequest[], context: ReaderContext): Clause[] {
  const root = new ClauseList();
  for (const { param, text, held, clause } of requests) {
    if (clause) {
      root.clauses.push(clause);
      continue;
    }
    context.attempt(param, () => {
      const key = parseKey(param, context, 1);
      parseConditions(root, { key: param, value: text, held }, key, context);
    });
  }
  return root.clauses;
}
