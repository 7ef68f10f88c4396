import { defaultStages } from '../compile/aggregation/defaults';
import type { FindCommand } from '../ir/find-command';
import type { Plan } from '../plan/plan';
import type { PlainObject } from '../util/objects';
import { fetchGroups } from './groups';

/** Present when the request has `summary`. */
export interface Summary {
  /** The functions of every match, keyed as in a row of `apiAggregate`: `sum_price`, `count`. */
  summary?: PlainObject;
}

/** `find` is the page's own, before any cursor or page narrows it. */
export async function fetchSummary({ summary, policy }: Plan, find: FindCommand): Promise<Summary> {
  if (!summary) return {};
  const stages = defaultStages(summary, policy);
  const [row] = await fetchGroups(policy, summary, { find, stages }, 0, 1);
  return { summary: row };
}
