import crypto from 'node:crypto';
import type { Reply } from './reply';

/** From Node 20.12 there is a function that makes no Hash object, which the collector is slow to free. */
const sha1 = (data: Buffer | string) =>
  (crypto as Partial<typeof crypto>).hash?.('sha1', data, 'base64url') ??
  crypto.createHash('sha1').update(data).digest('base64url');

/** A strong validator of a body. `more`, in word characters, is what else the client reads from the headers. */
export const etagOf = (body: Buffer | string, more = '') => `"${more}${sha1(body)}"`;

/** The tag of an answer that is not just a record's own values. `If-Match` reads only the first part. */
export const joinTags = (own: string, ofBody: string) =>
  own === ofBody ? own : `${own.slice(0, -1)}.${ofBody.slice(1)}`;

/**
 * Whether an `If-None-Match` or `If-Match` header names a tag. A proxy that compresses adds `W/`, or
 * a suffix such as `-gzip`. With `orAnyPart`, so does a tag that has this one as its first part.
 */
export function namesTag(header: string, etag: string, orAnyPart = false): boolean {
  const start = etag.slice(0, -1);
  return header.split(',').some((given) => {
    const tag = given.trim().replace(/^W\//, '');
    return tag === '*' || (tag.startsWith(start) && (orAnyPart || tag[start.length] !== '.'));
  });
}

/** The reply, or a 304 if the client has its body already. */
export function unlessUnchanged(reply: Reply, ifNoneMatch: string | undefined): Reply {
  const { ETag } = reply.headers;
  if (!ETag || !ifNoneMatch || !namesTag(ifNoneMatch, ETag)) return reply;
  const headers = { ...reply.headers };
  delete headers['Content-Type'];
  return { status: 304, headers, body: Buffer.alloc(0) };
}
