/** The input of an action: its body, which may be absent, or for a GET its query string. */

import type { Body } from '../plan/write/body';
import type { Policy } from '../policy/policy';
import { parseParams } from '../syntax/params';
import { nestForm, type RawBody, readBody } from './body';
import { type Incoming, queryOf } from './incoming';
import { isRead } from './methods';

/** The same body, or nothing if it is empty. Not every request states its length. */
async function unlessEmpty(raw: RawBody, incoming: Incoming): Promise<RawBody | undefined> {
  const length = incoming.header('content-length');
  if (length !== undefined) return length === '0' ? undefined : raw;
  if ('parsed' in raw) {
    const hasType = incoming.header('content-type') !== undefined;
    return raw.parsed === undefined || raw.parsed === '' || !hasType ? undefined : raw;
  }
  const { chunks } = raw;
  if (!chunks) return undefined;
  let first: Promise<IteratorResult<Uint8Array>> | undefined = chunks.next();
  // A failure is left for the reader of the body to meet.
  if ((await first.catch(() => undefined))?.done) return undefined;
  function next() {
    const result = first ?? (chunks as AsyncIterator<Uint8Array>).next();
    first = undefined;
    return result;
  }
  return { ...raw, chunks: { next } };
}

export async function readInput(incoming: Incoming, policy: Policy): Promise<Body> {
  const { limits, options } = policy;
  if (isRead(incoming.method)) {
    const params = parseParams(queryOf(incoming), limits, options.ignore);
    const pairs = params.map(({ key, value }): [string, string] => [key, value]);
    return { value: nestForm(pairs, limits), isForm: true, mode: 'merge' };
  }
  const raw = await unlessEmpty(incoming.body(), incoming);
  const { value, isForm } = raw
    ? await readBody(incoming, raw, policy)
    : { value: {}, isForm: false };
  return { value, isForm, mode: 'merge' };
}
