import { defaultStages } from '../compile/aggregation/defaults';
import { compilePipeline, type Pipeline } from '../compile/aggregation/pipeline';
import type { Plan } from '../plan/plan';
import { conditionsOf, resolveFind } from './find';
import { withGroupJoins } from './group-joins';
import { resolveClauses } from './subqueries';

/** Runs the model's find hooks and the subqueries, whose results the pipeline starts from. */
async function resolvePipeline(plan: Plan): Promise<Pipeline> {
  const { policy, where, sourceWhere = [] } = plan;
  const { source } = policy;
  const { find, inherited } = await resolveFind(
    source ? { policy: source, where: sourceWhere } : plan,
  );
  if (!source) return compilePipeline(plan, find);
  const { clauses, deferred } = conditionsOf({ policy: { ...policy, scope: [] }, where });
  const $and = [...clauses, ...(await resolveClauses(deferred, policy, inherited))];
  return compilePipeline(plan, find, $and.length > 0 ? { $and } : undefined);
}

/** A plan's pipeline, with the partners that its grouping needs. */
export async function preparePipeline(plan: Plan): Promise<Pipeline> {
  const pipeline = await resolvePipeline(plan);
  const { grouping, policy } = plan;
  if (!grouping) return pipeline;
  const stages = [...pipeline.stages, ...defaultStages(grouping, policy)];
  return withGroupJoins({ ...pipeline, stages }, grouping, policy);
}
