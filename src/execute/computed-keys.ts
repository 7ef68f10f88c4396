import { computedSortStages } from '../compile/aggregation/lookup';
import type { SortKey } from '../ir/filter';
import type { FindCommand } from '../ir/find-command';
import type { Plan } from '../plan/plan';
import { findPartnersToJoin } from './subqueries';

/** A find whose first sort key is a partner's value, with what `partner-order.ts` needs to read it cheaply. */
export interface SortedFind extends FindCommand {
  firstKey?: { partners: FindCommand; stageCount: number };
}

export const computesKeys = ({ sort, ranking }: Plan) =>
  ranking === 'distance' || sort.some(({ computed }) => computed);

/** Adds the stages that work out a plan's computed sort keys and its distances. */
export async function withComputedKeys(
  { sort, ranking, policy }: Plan,
  find: FindCommand,
): Promise<SortedFind> {
  const sorted: SortedFind = {
    ...find,
    distanceField: ranking === 'distance' ? policy.options.distanceField : undefined,
  };
  for (const [index, { at, computed }] of sort.entries()) {
    if (computed?.part !== 'rank') continue;
    const partners: FindCommand[] = [];
    for (const link of computed.of.links)
      partners.push(await findPartnersToJoin(link, find, policy, computed.of.param));
    const stages = computedSortStages(
      computed.of,
      [at.path, (sort[index + 1] as SortKey).at.path],
      partners,
      Boolean(find.options.collation),
    );
    if (index === 0 && partners[0])
      sorted.firstKey = { partners: partners[0], stageCount: stages.length };
    sorted.stages = [...(sorted.stages ?? []), ...stages];
  }
  return sorted;
}
