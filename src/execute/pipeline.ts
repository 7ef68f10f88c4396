import { compilePipeline, type Pipeline } from '../compile/aggregation/pipeline';
import type { Plan } from '../plan/plan';
import { conditionsOf, resolveFind } from './find';
import { resolveClauses } from './subqueries';

/** Runs the model's find hooks and the subqueries, whose results the pipeline starts from. */
export async function preparePipeline(plan: Plan): Promise<Pipeline> {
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
