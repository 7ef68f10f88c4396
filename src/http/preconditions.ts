import { failure } from '../errors';
import { onPrimary, type Precondition } from '../execute/write/run';
import type { RawRow } from '../ir/row';
import { planRecord } from '../plan/record';
import type { Policy } from '../policy/policy';
import type { Call } from '../resource/call';
import { OPERATIONS } from '../resource/operations';
import { ONE_RECORD } from '../resource/records';
import type { ResourceFor } from './answer';
import { namesTag } from './etag';
import type { Incoming } from './incoming';
import { JsonPresenter } from './json-presenter';

const failed = (header: string, message: string) =>
  failure(412, 'precondition_failed', header, message);

/**
 * The policy under which a header names a row's tag, if there is one. A client has its tag from a GET
 * or from the answer to an earlier write, and each of those has its own options.
 */
async function seenUnder(header: string, row: RawRow, call: Call, resourceFor: ResourceFor) {
  for (const operation of [undefined, OPERATIONS.get, OPERATIONS.update, OPERATIONS.create]) {
    let policy: Policy;
    try {
      const id = operation === OPERATIONS.create ? undefined : String(call.id);
      policy = onPrimary((operation ? await resourceFor(operation, id) : call.resource).policy);
    } catch {
      // The caller has no such route, and so no tag from it.
      continue;
    }
    const presenter = new JsonPresenter(planRecord(undefined, policy, ONE_RECORD));
    if (namesTag(header, await presenter.tagOfRow(row), true)) return policy;
  }
  return undefined;
}

/** `If-Match` and `If-None-Match` for a write to one record. With no record, only a write that may create one is refused. */
export function preconditionOf(
  incoming: Incoming,
  call: Call,
  resourceFor: ResourceFor,
): Precondition | undefined {
  const [ifMatch, ifNoneMatch] = [incoming.header('if-match'), incoming.header('if-none-match')];
  if (ifMatch === undefined && ifNoneMatch === undefined) return undefined;
  return async (loaded) => {
    if (!loaded && !call.upserts) return undefined;
    const policyOf = async (header: string | undefined) =>
      loaded && header !== undefined
        ? seenUnder(header, loaded.found.row, call, resourceFor)
        : undefined;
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
