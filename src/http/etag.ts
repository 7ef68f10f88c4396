import { createHash } from 'node:crypto';
import type { Reply } from './reply';

/** A strong validator of a body. `more` is what else the client reads from the headers. */
export const etagOf = (body: Buffer, more = '') =>
  `"${createHash('sha1').update(body).update(more).digest('base64url')}"`;

/** Whether an `If-None-Match` or `If-Match` header names a tag. A proxy that compresses adds `W/`. */
export const namesTag = (header: string, etag: string) =>
  header.split(',').some((tag) => tag.trim() === '*' || tag.trim().replace(/^W\//, '') === etag);

/** The reply, or a 304 if the client has its body already. */
export function unlessUnchanged(reply: Reply, ifNoneMatch: string | undefined): Reply {
  const { ETag } = reply.headers;
  if (!ETag || !ifNoneMatch || !namesTag(ifNoneMatch, ETag)) return reply;
  const headers = { ...reply.headers };
  delete headers['Content-Type'];
  return { status: 304, headers, body: Buffer.alloc(0) };
}
