import type { Filter } from '../ir/filter';
import { type FindCommand, withOptions } from '../ir/find-command';
import type { Plan } from '../plan/plan';
import { notFound } from '../plan/record';
import { buildQuery } from './build-query';
import { runFind } from './commands';
import { readDocuments, type WriterSource } from './documents';

/** The documents of a plan that also pass some filters, in no order. */
export function fetchRecords(
  plan: Plan,
  filters: Filter[],
  limit: number,
  writerFor?: WriterSource,
): Promise<unknown[]> {
  const query = buildQuery({ ...plan, where: [...plan.where, ...filters] });
  const read = (find: FindCommand) =>
    runFind(plan.policy.view.model, withOptions(find, { sort: undefined, skip: 0, limit }));
  return readDocuments(query, read, writerFor);
}

export async function fetchRecord(
  plan: Plan,
  id: Filter,
  writerFor?: WriterSource,
): Promise<unknown> {
  const [record] = await fetchRecords(plan, [id], 1, writerFor);
  if (record === undefined) throw notFound();
  return record;
}

/** The condition that a document is one of some that were just read or written. */
export const isOneOf = (ids: unknown[]): Filter => ({ type: 'app', filter: { _id: { $in: ids } } });
