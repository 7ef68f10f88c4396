import type { FindCommand } from '../ir/find-command';
import type { Plan } from '../plan/plan';
import { runConcurrently } from './concurrency';
import { fetchGroups } from './groups';

/** How often a value occurs in the filtered set. */
export interface FacetValue {
  value: unknown;
  count: number;
}

/** Present when the request has `facets`. */
export interface Facets {
  /** By path, most frequent first. */
  facets?: Record<string, FacetValue[]>;
  /** The facets that have more values than `maxFacetValues`. */
  facetsCapped?: string[];
}

/** One command for each facet: `$facet` would put them all in one document of at most 16 MB. */
export async function fetchFacets({ facets, policy }: Plan, find: FindCommand): Promise<Facets> {
  if (!facets?.size) return {};
  const max = policy.options.maxFacetValues ?? 100;
  const tasks = [...facets].map(([name, grouping]) => async () => {
    const rows = await fetchGroups(policy, grouping, { find, stages: [] }, 0, max + 1);
    return { name, rows: rows as unknown as FacetValue[] };
  });
  const found = await runConcurrently(find, tasks);
  return {
    facets: Object.fromEntries(found.map(({ name, rows }) => [name, rows.slice(0, max)])),
    facetsCapped: found.filter(({ rows }) => rows.length > max).map(({ name }) => name),
  };
}
