import { COMPUTED } from '../../ir/filter';
import type { FindCommand } from '../../ir/find-command';
import type { Plan } from '../../plan/plan';
import { PathSet } from '../../ir/path-set';
import { hiddenInCollection, type Policy } from '../../policy/policy';
import { isPlainObject, type PlainObject } from '../../util/objects';
import { compileProjection, toProjectionRequest } from '../projection';
import { compileSort, RELEVANCE, withTieBreaker } from '../sort';
import type { GroupJoin } from './partner-groups';
import { projectionToStages } from './projection-stages';
import { reorders, withoutLastSorts, withStableOrder } from './stable-order';

/** The documents that a find matches, and the stages that make rows of them. */
export interface Pipeline {
  find: FindCommand;
  /** They give the right rows, in any order. */
  stages: PlainObject[];
  /** They also give the same order for every page. */
  ordered: PlainObject[];
  /** For a grouping through references. */
  joins?: readonly GroupJoin[];
}

function unset(hidden: PathSet): PlainObject[] {
  const { paths } = hidden.list();
  return paths.length > 0 ? [{ $project: Object.fromEntries(paths.map((path) => [path, 0])) }] : [];
}

/** What a find would return: no hidden path, and none that a hook deselects. */
function projectionStages({ view }: Policy, { options }: FindCommand): PlainObject[] {
  const flags = Object.entries((options.projection ?? {}) as PlainObject).filter(
    ([path, flag]) => typeof flag !== 'object' && !path.endsWith('.$'),
  );
  const { projection } = compileProjection({ view }, Object.fromEntries(flags));
  return projection ? [{ $project: projection }] : [];
}

/** A join or union whose own stages get no hidden path, once those that need an index have run. */
function withInnerHidden(stage: PlainObject, policy: Policy): PlainObject {
  const name = '$unionWith' in stage ? '$unionWith' : '$lookup';
  const given = stage[name];
  const settings = typeof given === 'string' ? { coll: given } : given;
  if (!isPlainObject(settings) || (name === '$lookup' && !settings.pipeline)) return stage;
  const inner = withJoinsHidden((settings.pipeline ?? []) as PlainObject[], policy);
  const first = inner.findIndex(
    (one) => !/^\$(?:match|geoNear|search|vectorSearch)$/.test(Object.keys(one).join()),
  );
  const hide = unset(hiddenInCollection(String(settings.from ?? settings.coll), policy));
  return {
    [name]: {
      ...settings,
      pipeline: inner.toSpliced(first < 0 ? inner.length : first, 0, ...hide),
    },
  };
}

/** The app's stages, each join followed by the removal of what the joined model hides. */
function withJoinsHidden(stages: readonly PlainObject[], policy: Policy): PlainObject[] {
  let waiting: PlainObject[] = [];
  const safe = stages.flatMap((stage) => {
    // The server joins a `$lookup` with its `$unwind`, so that no array has to hold every match.
    const before = '$unwind' in stage ? [] : waiting.splice(0);
    const join = stage.$lookup ?? stage.$graphLookup;
    if (isPlainObject(join) && typeof join.from === 'string' && typeof join.as === 'string') {
      waiting = unset(hiddenInCollection(join.from, policy).under(join.as.split('.')));
    }
    return [...before, withInnerHidden(stage, policy)];
  });
  return [...safe, ...waiting];
}

/** The score is made a field, since the server fails on a sort by `$meta` that an exclusion follows. */
const byRelevance = () => [
  { $set: { [COMPUTED]: RELEVANCE._relevance } },
  { $sort: { [COMPUTED]: -1, _id: 1 } },
  { $unset: COMPUTED },
];

/** The client's order, where it comes before the stages. */
function firstSort(plan: Plan, find: FindCommand, stages: readonly PlainObject[]): PlainObject[] {
  const { policy, ranking } = plan;
  const sort = policy.source ? [] : plan.sort;
  if (sort.length > 0) {
    return [{ $sort: withTieBreaker(compileSort(sort), sort, find.filter, policy.view) }];
  }
  if (ranking === 'relevance') return byRelevance();
  return ranking || reorders(stages) ? [] : [{ $sort: { _id: 1 } }];
}

/**
 * Lays out all that comes before any grouping. Under `output`, `rowFilter` holds the client's
 * conditions, which are about the rows that the app's stages give.
 */
export function compilePipeline(plan: Plan, find: FindCommand, rowFilter?: unknown): Pipeline {
  const { policy, sort } = plan;
  const { source } = policy;
  const own = policy.options.pipeline as readonly PlainObject[] | undefined;
  if (!own) return { find, stages: [], ordered: [] };

  const stages = withJoinsHidden(own, source ?? policy);
  if (rowFilter) stages.push({ $match: rowFilter });
  const last = source && sort.length > 0 ? [{ $sort: compileSort(sort) }] : [];
  const first = firstSort(plan, find, [...stages, ...last]);
  const shown = projectionStages(source ?? policy, find);
  const hide = source ? unset(policy.view.rules.hidden) : [];
  // Hidden paths are gone by now. To leave them out again would tell them from missing ones.
  const view = { schemaInfo: policy.view.schemaInfo, rules: { hidden: PathSet.EMPTY } };
  const fields = plan.selection
    ? projectionToStages(
        compileProjection({ ...toProjectionRequest(plan.selection, []), view }).projection,
      )
    : [];
  const upToLast = [...first, ...shown, ...withStableOrder(stages)];
  const ordered = [
    ...first,
    ...shown,
    ...withStableOrder([...stages, ...last]),
    ...hide,
    ...fields,
  ];
  return { find, stages: withoutLastSorts(upToLast), ordered };
}
