import { quote, refuse } from '../errors';
import type { Filter } from '../ir/filter';
import type { GroupRequest } from '../syntax/ast';
import { isUnder } from '../util/objects';
import type { PlanContext } from './context';
import { claimName, type Column, COUNT, type Grouping, planItems, planKey } from './grouping';

/** A facet is a grouping by one path, most frequent first. By the name that the client gave. */
export function planFacets(asked: readonly GroupRequest[], context: PlanContext) {
  const { rules } = context.policy.view;
  const names = new Map<string, Column>();
  const facets = planItems(asked, 'facets', context, (facet) => {
    const key = { ...planKey(facet, context), name: facet.path };
    if (!rules.facets.covers(key.at.keys)) {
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

/** The conditions that are not about one path alone. */
function withoutPath(
  filters: readonly Filter[],
  path: string,
  { searched }: PlanContext,
): Filter[] {
  const isAbout = (filter: Filter): boolean => {
    if (searched.has(filter) || filter.type === 'subquery') return false;
    if ('at' in filter) return filter.at.path === path;
    const parts = 'of' in filter ? [filter.of].flat() : [];
    return parts.length > 0 && parts.every(isAbout);
  };
  const conjuncts = (filter: Filter): Filter[] =>
    filter.type === 'and' ? filter.of.flatMap(conjuncts) : [filter];
  return filters.flatMap(conjuncts).filter((filter) => !isAbout(filter));
}

/** For each facet in the `disjunctiveFacets` option: the conditions under which it is counted. */
export function planDisjunctive(
  facets: Map<string, Grouping>,
  ofClient: Filter[],
  ofApp: Filter[],
  context: PlanContext,
) {
  const { view, options } = context.policy;
  const listed = (options.disjunctiveFacets ?? []).flatMap((path) => view.locate(path)?.path ?? []);
  const where = new Map<string, Filter[]>();
  for (const [name, { keys }] of facets) {
    const path = keys[0]?.at.path ?? '';
    if (!listed.some((one) => isUnder(path, one))) continue;
    const others = withoutPath(ofClient, path, context);
    if (others.length < withoutPath(ofClient, '', context).length)
      where.set(name, [...others, ...ofApp]);
  }
  return where;
}
