import { quote, refuse } from '../errors';
import { allOf, type Filter } from '../ir/filter';
import type { PathSet } from '../ir/path-set';
import { traverse } from '../policy/references';
import type { GroupRequest } from '../syntax/ast';
import { isUnder } from '../util/objects';
import type { PlanContext } from './context';
import {
  claimName,
  type Column,
  COUNT,
  type Grouping,
  type GroupKey,
  planItems,
  planKey,
  storedPathOf,
} from './grouping';

/** A listed path covers its children, but a listed reference does not cover its partner's paths. */
export function isFacet(listed: PathSet, reference: readonly string[], keys: readonly string[]) {
  if (reference.length === 0) return listed.covers(keys);
  return listed.at([...reference, ...keys.slice(0, 1)]).covers(keys.slice(1));
}

/** A facet is a grouping by one path, most frequent first. By the name that the client gave. */
export function planFacets(asked: readonly GroupRequest[], context: PlanContext) {
  const { rules } = context.policy.view;
  const names = new Map<string, Column>();
  const facets = planItems(asked, 'facets', context, (facet) => {
    const key = { ...planKey(facet, context), name: facet.path };
    if (!isFacet(rules.facets, key.links.at(-1)?.keys ?? [], key.at.keys)) {
      refuse('not_allowed', `counting the values of ${quote(facet.path)} is not allowed`);
    }
    return claimName(key, names) ? key : undefined;
  });
  return new Map(
    facets.map((key): [string, Grouping] => [
      key.name,
      {
        keys: [{ ...key, name: 'value' }],
        measures: [COUNT],
        order: [{ column: COUNT, direction: -1 }],
        maxValues: 0,
      },
    ]),
  );
}

const conjuncts = (filter: Filter): Filter[] =>
  filter.type === 'and' ? filter.of.flatMap(conjuncts) : [filter];

/**
 * The conditions that are not about one path alone, or undefined if none is. The path comes in
 * stretches, from reference to reference.
 */
function withoutPath(
  filters: readonly Filter[],
  path: readonly string[],
  context: PlanContext,
): Filter[] | undefined {
  const { searched } = context;
  const passes = (filter: Filter, [first, next]: readonly string[]) =>
    filter.type === 'subquery' && next !== undefined && filter.name === first;
  const isAbout = (filter: Filter, rest: readonly string[]): boolean => {
    if (searched.has(filter)) return false;
    if (filter.type === 'subquery')
      return passes(filter, rest) && isAbout(filter.of, rest.slice(1));
    if ('at' in filter) return rest.length === 1 && filter.at.path === rest[0];
    const parts = 'of' in filter ? [filter.of].flat() : [];
    return parts.length > 0 && parts.every((part) => isAbout(part, rest));
  };
  const all = filters.flatMap(conjuncts);
  const kept = all.flatMap((filter): Filter[] => {
    if (isAbout(filter, path)) return [];
    if (filter.type !== 'subquery' || !passes(filter, path) || searched.has(filter))
      return [filter];
    // The conditions through one reference have been merged.
    const others = withoutPath([filter.of], path.slice(1), context);
    return [others ? { ...filter, of: allOf(others) } : filter];
  });
  return all.some((filter, index) => filter !== kept[index]) ? kept : undefined;
}

const stretchesOf = ({ links, at }: GroupKey) => [
  ...links.map(({ name, parent }) => (parent ? name.slice(parent.length + 1) : name)),
  at.path,
];

/** For each facet in the `disjunctiveFacets` option: the conditions under which it is counted. */
export function planDisjunctive(
  facets: Map<string, Grouping>,
  ofClient: Filter[],
  ofApp: Filter[],
  context: PlanContext,
) {
  const { view, options } = context.policy;
  const listed = (options.disjunctiveFacets ?? []).flatMap((path) => {
    const { hops, at } = traverse(view, path);
    if (!at || at.remainder !== undefined) return [];
    return [...hops.map((hop) => hop.at.path), at.path].join('.');
  });
  const where = new Map<string, Filter[]>();
  for (const [name, { keys }] of facets) {
    const [key] = keys;
    if (!key || !listed.some((one) => isUnder(storedPathOf(key), one))) continue;
    const others = withoutPath(ofClient, stretchesOf(key), context);
    if (others) where.set(name, [...others, ...ofApp]);
  }
  return where;
}
