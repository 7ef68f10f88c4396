import { resolveDeferred, toPlainFilter } from '../ir/mongo-filter';
import type { Plan } from '../plan/plan';
import { compilePipeline, type Pipeline } from '../compile/aggregation/pipeline';
import { inheritedOptions, resolveFindCommand } from '../mongoose/internals';
import { buildFilterQuery, filterClauses } from './chainable-query';

/** Runs the model's find hooks and the subqueries, whose results the pipeline starts from. */
export async function preparePipeline(plan: Plan): Promise<Pipeline> {
  const { policy, sourceWhere = [] } = plan;
  const { source } = policy;
  const query = buildFilterQuery(source ? { ...plan, policy: source, where: sourceWhere } : plan);
  const find = await resolveFindCommand(query);
  if (!source) return compilePipeline(plan, find);
  const filter = { $and: filterClauses({ ...plan, policy: { ...policy, scope: [] } }) };
  await resolveDeferred(filter, () => inheritedOptions(query));
  return compilePipeline(plan, find, filter.$and.length > 0 ? toPlainFilter(filter) : undefined);
}
