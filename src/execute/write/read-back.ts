import type { Document } from 'mongoose';
import { storesOf } from '../../mongoose/internals';
import type { Plan } from '../../plan/plan';
import type { Policy } from '../../policy/policy';
import type { WriterSource } from '../documents';
import { fetchRecords, isOneOf } from '../record';
import { withoutHiddenPaths } from './load';

/** A write and the reads around it go to the primary, or they could miss each other. */
export const onPrimary = (policy: Policy): Policy => ({
  ...policy,
  options: { ...policy.options, readPreference: 'primary' },
});

/** What a GET would now give for documents that were just written, in their order. */
export async function readBack(
  plan: Plan,
  documents: Document[],
  writerFor?: WriterSource,
): Promise<unknown[]> {
  const results: unknown[] = [];
  // One at a time, since `fields` may leave out the `_id` that would tell them apart.
  for (const document of documents) {
    const [found] = await fetchRecords(
      { ...plan, where: [] },
      [isOneOf([storesOf(document)[0]?._id])],
      1,
      writerFor,
    );
    // A `find` hook may hide it now, or another write may have removed it.
    results.push(found ?? withoutHiddenPaths(document, plan.policy));
  }
  return results;
}
