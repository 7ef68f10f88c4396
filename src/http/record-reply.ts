/** One record, or several, as a reply. */

import { idKeyOfRow, pickFromRow, type RawRow } from '../ir/row';
import { idPathOf } from '../policy/id-path';
import type { Policy } from '../policy/policy';
import type { RecordOutcome } from '../resource/call';
import { toJson } from '../util/json';
import { valuesUnder } from '../util/paths';
import { etagOf, joinTags } from './etag';
import { type Incoming, locationOf } from './incoming';
import type { JsonPresenter } from './json-presenter';
import { headersFor, type Reply } from './reply';

export const jsonReply = (status: number, body: Buffer, { plan }: JsonPresenter): Reply => ({
  status,
  headers: headersFor('application/json', plan.ignored),
  body,
});

/** A row's id as it stands in a URL. One that is hidden, or an object, has none. */
function urlIdOf(row: RawRow, policy: Policy): string | undefined {
  const at = idPathOf(policy);
  if (!policy.view.locate(at.path)) return undefined;
  const bytes = at.path === '_id' && idKeyOfRow(row);
  if (bytes) return Buffer.from(bytes, 'latin1').toString('hex');
  const stored = valuesUnder(pickFromRow(row, at.keys[0] ?? ''), at.keys);
  const id = JSON.parse(toJson(stored ?? null)) as unknown;
  return typeof id === 'string' || typeof id === 'number' ? String(id) : undefined;
}

/** `isAtRecord`: whether the request's own URL is that of a record. */
export function recordReply(
  { found, state }: RecordOutcome,
  presenter: JsonPresenter,
  incoming: Incoming,
  isAtRecord: boolean,
): Reply {
  const body = presenter.record(found);
  const reply = jsonReply(state === 'created' ? 201 : 200, body, presenter);
  if (state === 'deleted') return reply;
  if (state === 'created') {
    // A hook, such as an auto-increment plugin's, may have given it another id than the URL's.
    const id = urlIdOf(found.row, presenter.plan.policy);
    if (id ?? isAtRecord) reply.headers.Location = locationOf(incoming, id, isAtRecord);
  }
  reply.headers.ETag = etagOf(body);
  return reply;
}

/** For a body that holds more or less than the record's own values: puts the tag of those first. */
export async function addOwnTag(
  { headers, body }: Reply,
  { found, state }: RecordOutcome,
  presenter: JsonPresenter,
): Promise<void> {
  const ownTag = presenter.ownTag(found, body as Buffer);
  // A write is stored, so it is answered whatever else fails.
  const own = await (state === 'read' ? ownTag : ownTag.catch(() => '""'));
  headers.ETag = joinTags(own, headers.ETag as string);
}
