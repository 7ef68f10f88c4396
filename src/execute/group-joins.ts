/** Finds the partners that a grouping may see, and picks the cheaper way to join them. */

import type { ClientSession } from 'mongoose';
import { defaultStages } from '../compile/aggregation/defaults';
import { hasTextIds } from '../compile/aggregation/lookup';
import type { GroupJoin } from '../compile/aggregation/partner-groups';
import type { Pipeline } from '../compile/aggregation/pipeline';
import { type FindCommand, withOptions } from '../ir/find-command';
import type { Grouping, GroupLink } from '../plan/grouping';
import type { Policy } from '../policy/policy';
import { BOUNDS } from './bounds';
import { runCount, runEstimate } from './commands';
import { findPartnersToJoin } from './subqueries';

/** No count here goes further than the choice needs. */
async function wayToJoin(
  link: GroupLink,
  partners: FindCommand,
  { find, stages }: GroupSource,
  { view }: Policy,
): Promise<GroupJoin['way']> {
  // The server refuses `$unionWith` in a transaction.
  if ((find.options.session as ClientSession | null | undefined)?.inTransaction()) return 'lookup';
  // Under a collation, the index on `_id` cannot find text.
  if (find.options.collation && hasTextIds(link)) return 'union';

  const { partnersPerLookup } = BOUNDS;
  const outside = withOptions(partners, { session: null, readConcern: undefined });
  const affordable = Math.floor((await runEstimate(link.model, outside)) / partnersPerLookup);
  if (affordable === 0) return 'union';
  const documents = await runCount(view.model, find, affordable + 1, stages);
  if (documents > affordable) return 'union';
  if (documents <= BOUNDS.cheapLookups || Object.keys(partners.filter).length === 0)
    return 'lookup';
  // A scope may leave few of many partners.
  const enough = documents * partnersPerLookup;
  return (await runCount(link.model, partners, enough)) < enough ? 'union' : 'lookup';
}

/** The documents to group, and their partners if a key passes through a reference. */
export type GroupSource = Pick<Pipeline, 'find' | 'stages' | 'joins'>;

/** One join for each reference, however many keys pass it. One at a time, since they may share a session. */
export async function withGroupJoins<Source extends GroupSource>(
  source: Source,
  grouping: Grouping,
  policy: Policy,
): Promise<Source> {
  const joins: GroupJoin[] = [];
  for (const { links, param } of grouping.keys) {
    for (const link of links) {
      if (joins.some((join) => join.link.name === link.name)) continue;
      const partners = await findPartnersToJoin(link, source.find, policy, param);
      const way = await wayToJoin(link, partners, source, policy);
      const stages = [...(partners.stages ?? []), ...defaultStages(grouping, policy, link)];
      joins.push({ link, partners: { ...partners, stages }, way });
    }
  }
  return joins.length > 0 ? { ...source, joins } : source;
}
