import { defaultStages } from '../compile/aggregation/defaults';
import { filterUse } from '../indexes/usage';
import { type FindCommand, narrowFind } from '../ir/find-command';
import type { Grouping } from '../plan/grouping';
import type { Plan } from '../plan/plan';
import type { Policy } from '../policy/policy';
import type { OrderedIndex } from '../schema/declared-indexes';
import { isMultiValued } from '../schema/schema-info';
import { isComparable } from '../util/bson-order';
import { resolveFind } from './find';
import { runCount, runPipeline } from './commands';
import { runConcurrently } from './concurrency';
import { withGroupJoins } from './group-joins';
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

const FEW_VALUES = 16;

/**
 * Where an index holds the filter's paths and then the facet's, the server can list the values and
 * count each without reading a document. Undefined if there is no such index, or too many values.
 */
async function countEachValue({ view }: Policy, grouping: Grouping, find: FindCommand) {
  const [key] = grouping.keys;
  const { fixed, ranged, complex } = filterUse(find.filter);
  if (!key || key.links.length > 0) return undefined;
  if (key.bucket || isMultiValued(key.at) || complex || find.joins || ranged.size > 0)
    return undefined;
  const { path, field } = key.at;
  const serves = (index: OrderedIndex) =>
    index[fixed.size]?.path === path &&
    index.slice(0, fixed.size).every((one) => fixed.has(one.path));
  const isPlain = ['boolean', 'string', 'objectId'].includes(field.kind) || field.enum;
  if (
    !isPlain ||
    find.options.collation ||
    find.options.hint ||
    !view.schemaInfo.indexes.ordered.some(serves)
  )
    return undefined;

  // Listing many values would cost as much as the facet itself, so a sample goes first.
  const sample = field.enum
    ? 0
    : await runCount(view.model, find, undefined, [
        { $limit: 20 * FEW_VALUES },
        { $group: { _id: `$${path}` } },
      ]);
  if (sample > FEW_VALUES) return undefined;

  const listing = [
    { $sort: { [path]: 1 } },
    { $group: { _id: `$${path}` } },
    { $limit: FEW_VALUES + 1 },
    { $sort: { _id: 1 } },
  ];
  const values = (await runPipeline(view.model, find, listing)).map(({ _id }) => _id);
  if (values.length > FEW_VALUES || !values.every(isComparable)) return undefined;
  const counts = await runConcurrently(
    find,
    values.map((value) => () => runCount(view.model, narrowFind(find, { [path]: { $eq: value } }))),
  );
  return values
    .map((value, at) => ({ value, count: counts[at] ?? 0 }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
}

/** Each facet has its own commands: `$facet` would put them all in one document of at most 16 MB. */
export async function fetchFacets(plan: Plan, ofPage: FindCommand): Promise<Facets> {
  const { facets, facetWhere, policy } = plan;
  if (!facets?.size) return {};
  const max = policy.options.maxFacetValues ?? 100;
  const tasks = [...facets].map(([name, grouping]) => async () => {
    const where = facetWhere?.get(name);
    const find = where ? (await resolveFind({ policy, where })).find : ofPage;
    const stages = defaultStages(grouping, policy);
    const source = await withGroupJoins({ find, stages }, grouping, policy);
    const rows =
      (stages.length === 0 ? await countEachValue(policy, grouping, find) : undefined) ??
      (await fetchGroups(policy, grouping, source, 0, max + 1));
    return { name, rows: rows as unknown as FacetValue[] };
  });
  const found = await runConcurrently(ofPage, tasks);
  return {
    facets: Object.fromEntries(found.map(({ name, rows }) => [name, rows.slice(0, max)])),
    facetsCapped: found.filter(({ rows }) => rows.length > max).map(({ name }) => name),
  };
}
