import type { Filter, SortKey } from '../operators/filter';
import type { Policy } from '../policy/policy';
import { readNative } from '../syntax/native';
import { readParams, type ApiQueryInput } from '../syntax/params';
import { planAppParams } from './app-params';
import { PlanContext } from './context';
import { planPaging, type Paging } from './paging';
import { CallReaderContext } from './reader-context';
import { planSort } from './sort';
import { planWhere } from './where';

/** A request that has passed every access rule, with its values cast. */
export interface Plan {
  policy: Policy;
  /** The client's conditions, which must all hold. The scope is in `policy`. */
  where: Filter[];
  sort: readonly SortKey[];
  /** The order of the results where there is no sort. */
  ranking: 'distance' | undefined;
  paging: Paging;
}

/** The one way from a client's input to a Plan. Throws `ApiQueryError` with every fault. */
export function planRequest(input: ApiQueryInput, policy: Policy): Plan {
  const { options, limits, view } = policy;
  const context = new PlanContext(policy);
  const params = readParams(input, limits, options.ignore);
  const own = options.params;
  const request = readNative(
    own ? params.filter(({ key }) => !Object.hasOwn(own, key)) : params,
    new CallReaderContext(context),
  );

  const where = planWhere(request.where, view, context);
  if (own) where.push(...planAppParams(params, context));
  const plan = {
    policy,
    where,
    sort: planSort(request.sort, context),
    ranking: context.ranking?.by,
    paging: planPaging(request, context),
  };
  if (request.cursor) {
    context.issues.add('not_allowed', request.cursor.param, 'expected a page number, not a cursor');
  }
  context.issues.throwIfAny();
  return plan;
}
