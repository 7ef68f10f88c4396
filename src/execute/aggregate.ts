import { groupCountStages } from '../compile/aggregation/grouping';
import type { Pipeline } from '../compile/aggregation/pipeline';
import { ByteMeter } from '../ir/byte-meter';
import type { Trace } from '../ir/find-command';
import { sizeOfRows } from '../ir/row-size';
import { PathSet } from '../ir/path-set';
import { strip } from '../mongoose/strip';
import type { Plan } from '../plan/plan';
import { type IgnoredParam, ignoredPart } from '../plan/stray-params';
import type { PlainObject } from '../util/objects';
import { runCount, runPipeline } from './commands';
import { countTotals, type Totals } from './count';
import { fetchGroups, stagesOfGroups } from './groups';
import { preparePipeline } from './pipeline';

/** What `apiAggregate` gives with `count: false`. */
export interface UncountedApiAggregate<Row = PlainObject> {
  data: Row[];
  /** From 1. */
  page: number;
  perPage: number;
  /** Whether a page follows this one. */
  hasMore: boolean;
  /** The parameters that had no effect; absent if there are none. */
  ignored?: IgnoredParam[];
}

/**
 * What `apiAggregate` gives.
 *
 * @example
 * const report: ApiAggregate = await Monster.apiAggregate('group_by=status');
 */
export interface ApiAggregate<Row = PlainObject> extends UncountedApiAggregate<Row>, Totals {}

/** Removes from a pipeline's row what no stage could. */
export function withoutHidden(row: PlainObject, { policy }: Plan): PlainObject {
  const { hidden } = policy.view.rules;
  if (!hidden.list().complete) strip(row, hidden);
  return row;
}

async function fetchRows(plan: Plan, pipeline: Pipeline) {
  const { policy, grouping, paging } = plan;
  const [skip, limit] = [paging.skip, paging.perPage + 1];
  if (grouping) return fetchGroups(policy, grouping, pipeline, skip, limit);
  const rows = await runPipeline(policy.view.model, pipeline.find, pipeline.ordered, {
    skip,
    limit,
  });
  return rows.map((row) => withoutHidden(row, plan));
}

export async function countRows({ policy, grouping }: Plan, pipeline: Pipeline, max?: number) {
  const { find, stages, joins } = pipeline;
  if (grouping?.having) {
    const rows = await stagesOfGroups(policy, { ...grouping, order: [] }, pipeline);
    return runCount(policy.view.model, find, max, rows);
  }
  if (grouping?.keys.length === 0) return 1;
  if (grouping?.keys.some(({ fill }) => fill)) {
    return runCount(
      policy.view.model,
      find,
      max,
      await stagesOfGroups(policy, { ...grouping, measures: [], order: [] }, pipeline),
    );
  }
  const groups = grouping
    ? groupCountStages(grouping, policy.options.timeZone ?? 'UTC', joins)
    : [];
  return runCount(policy.view.model, find, max, [...stages, ...groups]);
}

export async function fetchAggregate(
  plan: Plan,
  trace?: Trace,
): Promise<UncountedApiAggregate & Partial<Totals>> {
  const { page, perPage, skip } = plan.paging;
  const pipeline = await preparePipeline(plan);
  const meter = new ByteMeter(plan.policy.limits);
  const watch = meter.watch(plan.grouping ? PathSet.EMPTY : plan.policy.view.rules.hidden);
  const rows = await fetchRows(plan, { ...pipeline, find: { ...pipeline.find, watch, trace } });
  const data = rows.slice(0, perPage);
  meter.check(sizeOfRows(data));
  const hasMore = rows.length > perPage;
  // The last page tells the total, which spares most reports a second pass over the documents.
  const isLast = !hasMore && (rows.length > 0 || skip === 0);
  const totals = await countTotals(plan, (max) =>
    isLast ? Promise.resolve(skip + rows.length) : countRows(plan, pipeline, max),
  );
  return {
    data,
    ...totals,
    page,
    perPage,
    hasMore,
    ...ignoredPart(plan.ignored),
  };
}
