/** Joins a request's conditions with the app's, into the command that every read starts from. */
import { commandOptions } from '../compile/command-options';
import { compileConditions } from '../compile/filter/query-clauses';
import { type FindCommand, withClauses } from '../ir/find-command';
import { resolveAppFind } from '../mongoose/run-find';
import type { Plan } from '../plan/plan';
import { isDeferred, withDeferred } from './subqueries';

/** A plan's scope and conditions. The deferred ones wait for the options that the hooks leave. */
export function conditionsOf({ policy, where }: Pick<Plan, 'policy' | 'where'>) {
  const deferred = where.filter(isDeferred);
  const ready = deferred.length > 0 ? where.filter((one) => !deferred.includes(one)) : where;
  const { clauses, plain } = compileConditions([...policy.scope, ...ready], policy.view.model.base);
  return { clauses, plain, deferred };
}

export type Conditions = ReturnType<typeof conditionsOf>;

/** The documents that a plan matches, after the model's `pre` hooks and the subqueries. */
export async function resolveFind(plan: Pick<Plan, 'policy' | 'where'>) {
  const { policy } = plan;
  const { clauses, plain, deferred } = conditionsOf(plan);
  const { filter, options, inherited } = await resolveAppFind({
    model: policy.view.model,
    shown: plain,
    options: commandOptions(policy.options),
  });
  const ready: FindCommand = { filter: withClauses(filter, clauses), options };
  return { find: await withDeferred(ready, deferred, policy, inherited), inherited };
}
