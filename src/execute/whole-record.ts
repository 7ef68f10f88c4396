import { ByteMeter } from '../ir/byte-meter';
import type { Filter } from '../ir/filter';
import { notFound } from '../plan/record';
import { type Found, type Reading, showRows } from './record';
import { fetchWhole } from './write/load';

/** Like `fetchRecord`, but the row has every path, whatever the plan selects. */
export async function findWhole(reading: Reading, id: Filter): Promise<Found> {
  const { plan } = reading;
  const [found] = await showRows(
    { ...reading, plan: { ...plan, where: [...plan.where, id] } },
    async (find) =>
      (await fetchWhole(plan.policy.view.model, find, { sort: undefined, limit: 1 })).rows,
    new ByteMeter(plan.policy.limits),
  );
  if (!found) throw notFound();
  return found;
}
