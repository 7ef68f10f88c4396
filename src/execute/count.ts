import type { ClientSession } from 'mongoose';
import type { FindCommand } from '../ir/find-command';
import type { Plan } from '../plan/plan';
import { runCount, runEstimate } from './commands';
import { isRouted } from './shards';

/** The figures that the `count` option governs. */
export interface Totals {
  /** How many results match, on all pages. */
  total: number;
  pages: number;
  /** Present when `count` is a number: whether counting stopped there. */
  totalCapped?: boolean;
}

/** Counts as the `count` option says. `count` may stop at the number that it is given. */
export async function countTotals(
  { policy, paging }: Plan,
  count: (max?: number) => Promise<number>,
): Promise<Partial<Totals>> {
  const mode = policy.options.count;
  if (mode === false) return {};
  const cap = typeof mode === 'number' ? mode : undefined;
  const counted = await count(cap && cap + 1);
  const total = Math.min(counted, cap ?? Infinity);
  const totals = { total, pages: Math.ceil(total / paging.perPage) };
  return cap ? { ...totals, totalCapped: counted > cap } : totals;
}

export function countDocuments(plan: Plan, find: FindCommand): Promise<Partial<Totals>> {
  const { view, options } = plan.policy;
  const session = find.options.session as ClientSession | null | undefined;
  // The collection's own figure knows nothing of filters, sparse indexes, transactions or snapshots,
  // and through `mongos` it counts what a chunk that has moved leaves behind.
  const mayEstimate =
    (options.count ?? true) === true &&
    Object.keys(find.filter).length === 0 &&
    !find.joins &&
    !find.options.hint &&
    !session?.inTransaction() &&
    !session?.snapshotEnabled &&
    !find.options.readConcern &&
    isRouted(view.model) === false;
  return countTotals(plan, (max) =>
    mayEstimate ? runEstimate(view.model, find) : runCount(view.model, find, max),
  );
}
