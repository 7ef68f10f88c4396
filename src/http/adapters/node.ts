/** Serves a responder on Express, NestJS, Fastify, Koa, `node:http` and `node:http2`. */

import type { IncomingHttpHeaders } from 'node:http';
import { Readable, type Writable } from 'node:stream';
import { LightSignal } from '../../util/signals';
import type { RawBody } from '../body';
import type { Incoming } from '../incoming';
import { isRead, methodOf } from '../methods';
import { internalError, noRoute } from '../problems';
import { finished, type Reply } from '../reply';
import type { Responder } from '../responders';
import { type FastifyReplyLike, isFastifyReply, sendByFastify } from './fastify-reply';
import { type KoaContextLike, sendByKoa } from './koa-context';
import { type NodeResponse, send } from './node-response';

/** What `listHandler` reads of a request. Fastify's request and Koa's context have it too. */
export interface ListRequest {
  method?: string;
  url?: string;
  headers: IncomingHttpHeaders;
}

/** `res` is Node's response, Fastify's reply, or Koa's `next` after its context. */
export type NodeHandler<Req> = (
  req: Req,
  res: NodeResponse | FastifyReplyLike | (() => Promise<unknown>),
  next?: (error: unknown) => void,
) => Promise<void>;

/** Where Express, Fastify and Koa keep the stream, a parsed body and the whole URL. */
interface FrameworkParts {
  raw?: Readable;
  req?: Readable & { body?: unknown };
  request?: { body?: unknown; rawBody?: unknown };
  body?: unknown;
  rawBody?: unknown;
  originalUrl?: string;
}

/** Where Fastify and Koa keep Node's response. */
interface ResponseParts {
  raw?: Writable;
  res?: Writable;
}

function bodyOf(request: ListRequest): RawBody {
  const { raw, req, request: koa, body, rawBody } = request as FrameworkParts;
  // A Fastify parser may pass on the stream, which a `preParsing` hook may have replaced.
  const passed = raw && body instanceof Readable ? body : raw;
  const stream = passed ?? (koa ? req : undefined) ?? (request as unknown as Readable);
  // Express 4's parsers set a body even where they have not read one.
  if (stream.readableEnded || typeof stream.iterator !== 'function')
    return { parsed: koa ? (koa.body ?? req?.body) : body, source: koa?.rawBody ?? rawBody };
  let chunks: AsyncIterator<Uint8Array> | undefined;
  return {
    chunks: { next: () => (chunks ??= stream.iterator({ destroyOnReturn: false })).next() },
    // The rest of a refused body is read and dropped, so that the client gets to see the answer.
    discard: () => void chunks?.return?.().then(() => stream.resume()),
  };
}

class NodeIncoming implements Incoming {
  readonly method: string;
  readonly url: string;
  readonly originalUrl: string;
  resource: Incoming['resource'] = undefined;
  shaper: Incoming['shaper'] = undefined;
  readonly signal: LightSignal | undefined;
  /** Express gives each request a hidden class of its own, so each look into one is slow. */
  private readonly headers: IncomingHttpHeaders;
  private opened: RawBody | undefined;
  private readonly unwatch: (() => void) | undefined;

  constructor(
    private readonly request: ListRequest,
    private readonly response: Pick<NodeResponse, 'getHeaders'>,
  ) {
    this.headers = request.headers;
    this.method = methodOf(request.method ?? 'GET', (name) => this.header(name));
    this.url = request.url ?? '';
    this.originalUrl = (request as FrameworkParts).originalUrl ?? this.url;
    if (!isRead(this.method)) return;
    const { raw, res } = response as ResponseParts;
    const stream = raw ?? res ?? (response as Partial<Writable>);
    const signal = (this.signal = new LightSignal());
    const abort = () => {
      signal.abort();
    };
    if (stream.destroyed) abort();
    stream.on?.('close', abort);
    // A request may pass through many handlers, and Node warns of more than ten listeners.
    this.unwatch = () => stream.off?.('close', abort);
  }

  header(name: string): string | undefined {
    return this.headers[name]?.toString();
  }

  body(): RawBody {
    return (this.opened ??= bodyOf(this.request));
  }

  presetHeaders() {
    return this.response.getHeaders();
  }

  close(): void {
    this.unwatch?.();
    if (this.opened && 'discard' in this.opened) this.opened.discard();
  }
}

/** The reply to a request. With `logs`, an error of the app's own is logged and answered with a 500. */
export async function replyTo<Req extends ListRequest>(
  responder: Responder<[Req]>,
  req: Req,
  res: Pick<NodeResponse, 'getHeaders'>,
  logs = false,
): Promise<Reply | undefined> {
  const incoming = new NodeIncoming(req, res);
  let reply;
  try {
    reply = await responder.respond(incoming, [req]);
  } catch (error) {
    if (!logs) throw error;
    (incoming.resource?.policy.options.onError ?? console.error)(error);
    const problem = internalError();
    // The function that shapes problems may be what has failed.
    reply = (await incoming.shaper?.reply('problem', problem).catch(() => problem)) ?? problem;
  } finally {
    incoming.close();
  }
  return reply && finished(reply, incoming.method, responder.isPrivate);
}

/**
 * An error of the app's own goes to `next`, or is thrown to Koa or Fastify. Where there is none of
 * these, it is logged and answered with a 500.
 */
export function nodeHandler<Req extends ListRequest>(
  responder: Responder<[Req]>,
): NodeHandler<Req> {
  return async (req, res, next?: (error: unknown) => void) => {
    const { method = 'GET' } = req;
    const isHead = method === 'HEAD';
    if (typeof res === 'function') {
      const ctx = req as Req & KoaContextLike;
      const reply = await replyTo(responder, req, ctx.res);
      await (reply ? sendByKoa(reply, ctx, isHead) : res());
      return;
    }
    const isFastify = isFastifyReply(res);
    let reply;
    try {
      reply = await replyTo(responder, req, res, !next && !isFastify);
    } catch (error) {
      if (!next) throw error;
      next(error);
      return;
    }
    // Under Express, a deeper URL may belong to a route that is mounted later.
    if (!reply && next && 'baseUrl' in req) {
      next(undefined);
      return;
    }
    reply ??= finished(noRoute(), method, responder.isPrivate);
    const sending = isFastify ? sendByFastify(reply, res, isHead) : send(reply, res, isHead);
    if (sending) await sending;
  };
}
