import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import {
  endpointsOf,
  type Endpoint,
  type HandlerOptions,
  type ListModel,
  type MadeOptions,
} from './endpoint';
import { internalError } from './problems';
import type { Chunks, Reply } from './reply';
import { respond } from './respond';

/** What `listHandler` reads of a request. Fastify's request and Koa's context have it too. */
export interface ListRequest {
  method?: string;
  url?: string;
  headers: IncomingHttpHeaders;
}

async function pour(chunks: Chunks, res: ServerResponse): Promise<void> {
  let isClosed = res.destroyed;
  let wake: () => void = () => undefined;
  res.on('drain', () => {
    wake();
  });
  res.on('close', () => {
    isClosed = true;
    wake();
  });
  const isOpen = () => !isClosed;
  while (isOpen()) {
    const chunk = await chunks.next();
    if (chunk === undefined) return void res.end();
    if (isOpen() && !res.write(chunk)) await new Promise<void>((resolve) => (wake = resolve));
  }
}

/** Where the body is not chunked, as behind an HTTP/1.0 proxy, a clean close would mean "done". */
function breakConnection(res: ServerResponse): void {
  try {
    res.socket?.resetAndDestroy();
  } catch {
    // Only a plain TCP socket can be reset.
  }
  res.destroy();
}

async function send({ status, headers, body }: Reply, res: ServerResponse, isHead: boolean) {
  res.statusCode = status;
  for (const [name, value] of Object.entries(headers)) {
    // Middleware may have added to these lists, as CORS does with `Vary: Origin`.
    const earlier = name === 'Vary' || name === 'Link' ? res.getHeader(name) : undefined;
    res.setHeader(name, [earlier ?? [], value].flat().join(', '));
  }
  if (typeof body === 'string') {
    res.setHeader('Content-Length', Buffer.byteLength(body));
    res.end(isHead ? undefined : body);
    return;
  }
  try {
    if (isHead) res.end();
    else await pour(body, res);
  } catch {
    breakConnection(res);
  } finally {
    await body.close();
  }
}

/**
 * A list endpoint for Express, NestJS, Fastify, Koa and `node:http`. An error of the app's own goes
 * to `next`; with no `next`, it is logged and answered with a 500.
 *
 * @example
 * app.get('/monsters', listHandler(Monster, (req) => ({ scope: { keeper: req.user.id } })));
 */
export function listHandler<Req extends ListRequest = IncomingMessage>(
  model: ListModel,
  options?: HandlerOptions | ((request: Req) => MadeOptions),
): (req: Req, res: ServerResponse, next?: (error: unknown) => void) => Promise<void> {
  const endpointFor = endpointsOf(model, options);
  return async (req, res, next) => {
    const { method = 'GET', url = '', headers } = req;
    const isHead = method === 'HEAD';
    let endpoint: Endpoint | undefined;
    try {
      endpoint = await endpointFor(req);
      const reply = await respond(endpoint, { method, url, accept: headers.accept ?? '' });
      // Something else has answered meanwhile, such as a time-out of the app's.
      if (!res.headersSent) await send(reply, res, isHead);
      else if (typeof reply.body !== 'string') await reply.body.close();
    } catch (error) {
      if (next) {
        next(error);
        return;
      }
      (endpoint?.onError ?? console.error)(error);
      if (!res.headersSent) await send(internalError(), res, isHead);
    }
  };
}
