import type { IncomingMessage } from 'node:http';
import type { AnyModel } from '../util/objects';
import type { HandlerOptions } from '../policy/options';
import { fetchAdapter } from './adapters/fetch';
import { type ListRequest, type NodeHandler, nodeHandler } from './adapters/node';
import type { ListModel, MadeOptions, OptionsSource } from './resolver';
import { listResponder, type ResourceCall, resourceResponder } from './responders';

/** The method that a resource handler has, for shutting down. */
export interface Closable {
  /**
   * Ends every open stream of `watch`, and resolves once they are freed.
   *
   * @example
   * await monsters.close();
   */
  close: () => Promise<void>;
}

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
): NodeHandler<Req>;
/**
 * With fixed options, the handler takes the request of any server.
 *
 * @example
 * http2.createServer(listHandler(Monster, { maxExport: 100_000 }));
 */
export function listHandler<Req extends ListRequest = ListRequest>(
  model: ListModel,
  options?: HandlerOptions | ((request: Req) => MadeOptions),
): NodeHandler<Req>;
export function listHandler<Req extends ListRequest>(
  model: ListModel,
  options?: OptionsSource<[request: Req]>,
): NodeHandler<Req> {
  return nodeHandler(listResponder(model as AnyModel, options));
}

/**
 * A list endpoint for Hono, Next.js and others that speak `Request` and `Response`. Arguments after
 * the request go on to the `options` function. An error of the app's own rejects.
 *
 * @example
 * const monsters = fetchHandler(Monster, { maxExport: 100_000 });
 * app.get('/monsters', (c) => monsters(c.req.raw));
 */
export function fetchHandler<Rest extends unknown[] = []>(
  model: ListModel,
  options?: HandlerOptions | ((request: Request, ...rest: Rest) => MadeOptions),
): (request: Request, ...rest: Rest) => Promise<Response> {
  return fetchAdapter(listResponder(model as AnyModel, options));
}

/**
 * A whole resource for Express, NestJS, Fastify, Koa and `node:http`: the list, and the `operations`
 * that you opt in to. An error of the app's own goes to `next`; with none, it is logged and is a 500.
 *
 * @example
 * app.use('/monsters', resourceHandler(Monster, (req) => ({
 *   operations: ['list', 'get', 'create', 'update', 'delete'],
 *   writable: ['name', 'age'],
 *   scope: { keeper: req.user.id },
 *   set: { keeper: req.user.id },
 * })));
 */
export function resourceHandler<Req extends ListRequest = IncomingMessage>(
  model: ListModel,
  options?: OptionsSource<[request: Req, call: ResourceCall]>,
): NodeHandler<Req> & Closable {
  const responder = resourceResponder<Req, []>(model as AnyModel, options);
  return Object.assign(nodeHandler(responder), { close: () => responder.close() });
}

/**
 * The same for Hono, Next.js and others that speak `Request` and `Response`. Give it the option `path`.
 * Arguments after the request go on to the `options` function, after `{ operation, id }`.
 *
 * @example
 * const monsters = fetchResourceHandler(Monster, { path: '/monsters' });
 * app.all('/monsters/*', (c) => monsters(c.req.raw));
 */
export function fetchResourceHandler<Rest extends unknown[] = []>(
  model: ListModel,
  options?: HandlerOptions | ((request: Request, call: ResourceCall, ...rest: Rest) => MadeOptions),
): ((request: Request, ...rest: Rest) => Promise<Response>) & Closable {
  const responder = resourceResponder<Request, Rest>(model as AnyModel, options);
  return Object.assign(fetchAdapter(responder), { close: () => responder.close() });
}
