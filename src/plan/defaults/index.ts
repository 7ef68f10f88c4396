/** The option `matchDefaults`. */

import type { Filter } from '../../ir/filter';
import type { Policy } from '../../policy/policy';
import type { VisibleSchema } from '../../policy/visible-schema';
import type { PlanContext } from '../context';
import { checkSize } from '../filter/size';
import type { Plan } from '../plan';
import { Judge } from './judge';
import { Rewriter } from './rewrite';

function rewriterFor({ view, options }: Policy): Rewriter {
  const shared = new Judge(undefined);
  const judgeFor = ({ model }: VisibleSchema) =>
    shared.under(options.collation ?? model.schema.get('collation'));
  return new Rewriter(view.withoutAllowLists, judgeFor(view), judgeFor);
}

/** Makes the request's conditions, and never the app's own filters, read a missing path as its default. */
export function matchDefaults(plan: Plan, context: PlanContext): void {
  const { policy, issues, defaults, params } = context;
  if (issues.count > 0) return;
  const rewriter = rewriterFor(policy.source ?? policy);
  const rewrite = (filter: Filter) => {
    const result = rewriter.rewrite(filter);
    if (defaults.has(filter)) defaults.add(result);
    return result;
  };
  // The rows of an app's pipeline show no defaults.
  if (policy.source) plan.sourceWhere = plan.sourceWhere?.map(rewrite);
  else plan.where = plan.where.map(rewrite);
  for (const [name, where] of plan.facetWhere ?? []) plan.facetWhere?.set(name, where.map(rewrite));
  checkSize(plan.where, params, issues);
}
