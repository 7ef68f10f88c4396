/** Sends a reply through Fastify's own, so that the app's hooks and headers apply. */

import type { OutgoingHttpHeaders } from 'node:http';
import { hasBody, type Reply } from '../reply';
import { abort, mergedHeader, type NodeResponse, streamOf, tieToConnection } from './node-response';

/** What is used of Fastify's reply. */
export interface FastifyReplyLike {
  raw: NodeResponse;
  sent: boolean;
  code(status: number): unknown;
  getHeaders(): Record<string, OutgoingHttpHeaders[string]>;
  header(name: string, value: string): unknown;
  send(payload?: unknown): unknown;
  then(fulfilled: () => void, rejected: (error: Error) => void): void;
}

export const isFastifyReply = (res: object): res is FastifyReplyLike =>
  'raw' in res && 'code' in res;

/** Settles when the response has ended, and closes the body whatever happens. */
export async function sendByFastify(
  reply: Reply,
  res: FastifyReplyLike,
  isHead: boolean,
): Promise<void> {
  const { status, body } = reply;
  try {
    // Something else has answered meanwhile, such as a time-out of the app's.
    if (res.sent || res.raw.headersSent) return;
    res.code(status);
    const preset = res.getHeaders();
    const head = { getHeader: (name: string) => preset[name.toLowerCase()] };
    for (const name in reply.headers) {
      const value = mergedHeader(reply, name, head);
      if (value !== undefined) res.header(name, value);
    }
    if (Buffer.isBuffer(body)) res.send(hasBody(reply) ? body : undefined);
    else {
      if (isHead) await body.close();
      else tieToConnection(body, res.raw);
      const stream = streamOf(isHead ? { ...body, next: () => Promise.resolve(undefined) } : body);
      stream.once('error', () => {
        if (res.raw.headersSent) abort(res.raw);
      });
      res.send(stream);
    }
    // Fastify sends again if a handler settles while an `onSend` hook is still at work.
    await new Promise<void>((resolve) => {
      res.then(resolve, () => {
        resolve();
      });
    });
  } finally {
    if (!Buffer.isBuffer(body)) await body.close();
  }
}
