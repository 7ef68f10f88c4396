import { failure } from '../../errors';
import type { Precondition } from '../../execute/write/run';
import type { RawRow } from '../../ir/row';
import { planRecord } from '../../plan/record';
import type { Policy } from '../../policy/policy';
import { namesTag } from '../etag';
import type { Incoming } from '../reply';
import { Records } from './records';

const failed = (header: string, message: string) =>
  failure(412, 'precondition_failed', header, message);

/** The policies under which the client may have been given a tag, each made only if it is needed. */
export type TagSources = (() => Promise<Policy | undefined> | Policy)[];

/** The policy under which a header names a row's tag, if there is one. */
async function seenUnder(header: string, row: RawRow, sources: TagSources) {
  for (const source of sources) {
    const policy = await source();
    const tag = policy && (await new Records(planRecord(undefined, policy)).tagOfRow(row));
    if (tag && namesTag(header, tag, true)) return policy;
  }
  return undefined;
}

/** `If-Match` and `If-None-Match` for a write to one record. With no record, only a write that may create one is refused. */
export function preconditionOf(
  incoming: Incoming,
  sources: TagSources,
  mayCreate = false,
): Precondition | undefined {
  const [ifMatch, ifNoneMatch] = [incoming.header('if-match'), incoming.header('if-none-match')];
  if (ifMatch === undefined && ifNoneMatch === undefined) return undefined;
  return async (loaded) => {
    if (!loaded && !mayCreate) return undefined;
    const policyOf = async (header: string | undefined) =>
      loaded && header !== undefined ? seenUnder(header, loaded.found.row, sources) : undefined;
    const policy = await policyOf(ifMatch);
    if (ifMatch !== undefined && !policy)
      throw failed(
        'If-Match',
        'the record has been changed since it was read; expected its current ETag',
      );
    if (await policyOf(ifNoneMatch))
      throw failed('If-None-Match', 'expected no such record, but there is one');
    return ifMatch?.trim() === '*' ? undefined : policy;
  };
}

/** A tag is about one record, so it cannot hold for a bulk write. */
export function refusePreconditions(incoming: Incoming): void {
  const ifMatch = incoming.header('if-match');
  if (ifMatch !== undefined && ifMatch.trim() !== '*')
    throw failed('If-Match', 'expected no ETag, since a bulk write is not about one record');
}
