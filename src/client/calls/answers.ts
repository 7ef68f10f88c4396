/** Turns what a server sent into a result or an error. */

import type { ApiIssue } from '../errors';
import type { Fields } from '../url/values';
import { fault, type Outgoing, type Transport } from './transport';

const ETAG = Symbol.for('mongoose-api-query.etag');

/**
 * The ETag that came with a result of `get`, `create`, `update` or an action.
 *
 * @throws TypeError if there is none, so that a write never loses its condition unnoticed.
 * @example
 * const ticket = await client.tickets.get(id);
 * await client.tickets.update(id, { title: 'Mended' }, { ifMatch: etagOf(ticket) });
 */
export function etagOf(record: object): string {
  const tag = (Object(record) as { [ETAG]?: string })[ETAG];
  if (tag) return tag;
  throw new TypeError(
    'etagOf: expected a record as a call gave it, not a copy or a row of a list. ' +
      'A server on another origin must expose the header ETag.',
  );
}

export function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function codeOf(status: number): string {
  if (status >= 500) return 'unknown_outcome';
  if ([413, 414, 431].includes(status)) return 'limit_exceeded';
  return status === 404 ? 'not_found' : 'not_allowed';
}

function isIssue(issue: unknown): issue is ApiIssue {
  const { code, param, message } = Object(issue) as Fields;
  return [code, param, message].every((part) => typeof part === 'string');
}

/** A missing route, an outage and a proxy's own page have no issues, so they are given one. */
export function refusalOf(transport: Transport, status: number, problem: unknown): Error {
  const { issues, detail, count, moreIssues } = Object(problem) as Fields;
  const given = Array.isArray(issues) ? issues.filter(isIssue) : [];
  const message = typeof detail === 'string' ? detail : `The server answered with ${status}.`;
  const error = transport.error(
    given.length > 0 ? given : [{ code: codeOf(status), param: '', message }],
    status,
  );
  if (typeof count === 'number') error.count = count;
  if (typeof moreIssues === 'number') error.moreIssues = moreIssues;
  return error;
}

export async function resultOf(transport: Transport, request: Outgoing): Promise<unknown> {
  request.signal?.throwIfAborted();
  const { status, text, etag } = await transport.send(request);
  if (status === 204) return undefined;
  const value = parse(text);
  if (status < 200 || status > 299) throw refusalOf(transport, status, value);
  if (value === undefined)
    throw fault(transport, status, 'invalid_response', '', 'Expected JSON from the server');
  if (etag && typeof value === 'object' && value !== null)
    Object.defineProperty(value, ETAG, { value: etag });
  return value;
}
