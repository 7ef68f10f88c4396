import type { FinalFind } from '../compile/mongoose-internals';
import type { Plan } from '../plan/plan';
import { readGroups } from './groups';
import { sideBySide } from './side-by-side';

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
export async function readFacets({ facets, policy }: Plan, find: FinalFind): Promise<Facets> {
  if (!facets?.size) return {};
  const most = policy.options.maxFacetValues ?? 100;
  const tasks = [...facets].map(([name, grouping]) => async () => {
    const rows = await readGroups(policy, grouping, { find, stages: [] }, 0, most + 1);
    return { name, rows: rows as unknown as FacetValue[] };
  });
  const found = await sideBySide(find, tasks);
  return {
    facets: Object.fromEntries(found.map(({ name, rows }) => [name, rows.slice(0, most)])),
    facetsCapped: found.filter(({ rows }) => rows.length > most).map(({ name }) => name),
  };
}
