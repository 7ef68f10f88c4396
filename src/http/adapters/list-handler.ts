import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import {
  createEndpointResolver,
  type Endpoint,
  type HandlerOptions,
  type ListModel,
  type MadeOptions,
} from '../endpoint';
import { createFinisher } from '../finish-reply';
import { respond } from '../respond';
import { type NodeResponse, send, sendFailure } from './node-response';

/** What `listHandler` reads of a request. Fastify's request and Koa's context have it too. */
export interface ListRequest {
  method?: string;
  url?: string;
  headers: IncomingHttpHeaders;
}

type ListHandler<Req> = (
  req: Req,
  res: NodeResponse,
  next?: (error: unknown) => void,
) => Promise<void>;

/**
 * A list endpoint for Express, NestJS, Fastify, Koa, `node:http` and `node:http2`. An error of the
 * app's own goes to `next`; with no `next`, it is logged and answered with a 500.
 *
 * @example
 * app.get('/monsters', listHandler(Monster, (req) => ({ scope: { keeper: req.user.id } })));
 */
export function listHandler<Req extends ListRequest = IncomingMessage>(
  model: ListModel,
  options: (request: Req) => MadeOptions,
): ListHandler<Req>;
/**
 * With fixed options, the handler takes the request of any server.
 *
 * @example
 * http2.createServer(listHandler(Monster, { maxExport: 100_000 }));
 */
export function listHandler<Req extends ListRequest = ListRequest>(
  model: ListModel,
  options?: HandlerOptions | ((request: Req) => MadeOptions),
): ListHandler<Req>;
export function listHandler<Req extends ListRequest>(
  model: ListModel,
  options?: HandlerOptions | ((request: Req) => MadeOptions),
): ListHandler<Req> {
  const endpointFor = createEndpointResolver(model, options);
  const finish = createFinisher(model, options);
  return async (req, res, next) => {
    const { method = 'GET', url = '', headers } = req;
    const isHead = method === 'HEAD';
    let endpoint: Endpoint | undefined;
    try {
      const incoming = { method, url, header: (name: string) => headers[name]?.toString() };
      const reply = await finish(method, async () => {
        endpoint = await endpointFor('list', req);
        return respond(endpoint, incoming, res.getHeaders());
      });
      await send(reply, res, isHead);
    } catch (error) {
      await sendFailure(error, res, isHead, next, endpoint, finish);
    }
  };
}
