/** Leaves a reply on Koa's context, where earlier middleware can still read and change it. */

import { hasBody, type Reply } from '../reply';
import { type NodeResponse, send, setHead } from './node-response';

/** What is used of Koa's context. */
export interface KoaContextLike {
  res: NodeResponse;
  status: number;
  body: unknown;
  respond?: boolean | undefined;
}

export async function sendByKoa(reply: Reply, ctx: KoaContextLike, isHead: boolean): Promise<void> {
  if (!Buffer.isBuffer(reply.body)) {
    // Koa 2 would leave the connection of a failed export open.
    ctx.respond = false;
    await send(reply, ctx.res, isHead);
  } else if (!ctx.res.headersSent) {
    setHead(reply, ctx.res);
    ctx.status = reply.status;
    if (hasBody(reply)) ctx.body = reply.body;
  }
}
