import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { optionError } from '../../policy/check-options';
import { layersOfModel } from '../../policy/layers';
import { type AnyModel, isPlainObject } from '../../util/objects';
import {
  createEndpointResolver,
  type Endpoint,
  type HandlerOptions,
  type ListModel,
  type MadeOptions,
  setsValues,
} from '../endpoint';
import { createFinisher } from '../finish-reply';
import { noRoute } from '../problems';
import type { RawBody } from '../resource/body';
import { createResourceResponder } from '../resource/respond';
import type { ResourceCall } from '../resource/routing';
import { toResponse } from './fetch-handler';
import type { ListRequest } from './list-handler';
import { type NodeResponse, send, sendFailure } from './node-response';

/** Where Express, Fastify and Koa keep the stream, a parsed body and the whole URL. */
interface FrameworkParts {
  raw?: Readable;
  req?: Readable & { body?: unknown };
  request?: { body?: unknown };
  body?: unknown;
  originalUrl?: string;
}

function bodyOf(request: ListRequest): RawBody {
  const { raw, req, request: koa, body } = request as FrameworkParts;
  const stream = raw ?? (koa ? req : undefined) ?? (request as unknown as Readable);
  // Express 4's parsers set a body even where they have not read one.
  if (stream.readableEnded || typeof stream.iterator !== 'function')
    return { parsed: koa ? (koa.body ?? req?.body) : body };
  let chunks: AsyncIterator<Uint8Array> | undefined;
  return {
    chunks: { next: () => (chunks ??= stream.iterator({ destroyOnReturn: false })).next() },
    // The rest of a refused body is read and dropped, so that the client gets to see the answer.
    discard: () => void chunks?.return?.().then(() => stream.resume()),
  };
}

/** Fails at start-up where fixed options offer a write that they cannot do. */
function checkWritable(model: ListModel, options: unknown): void {
  const { operations = [], writable } = isPlainObject(options) ? (options as HandlerOptions) : {};
  const isGiven = writable ?? layersOfModel(model as AnyModel).some((layer) => layer.writable);
  if (!isGiven && operations.some(setsValues)) {
    throw optionError(
      'to create or update, the option "writable" must list the paths that a body may set',
    );
  }
}

type ResourceOptions<Args extends unknown[]> = HandlerOptions | ((...args: Args) => MadeOptions);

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
  options?: ResourceOptions<[request: Req, call: ResourceCall]>,
): (req: Req, res: NodeResponse, next?: (error: unknown) => void) => Promise<void> {
  const endpointFor = createEndpointResolver<[Req, ResourceCall]>(model, options);
  checkWritable(model, options);
  const answer = createResourceResponder();
  const finish = createFinisher(model, options);
  return async (req, res, next) => {
    const { method = 'GET', url = '', headers } = req;
    const { originalUrl = url } = req as FrameworkParts;
    const isHead = method === 'HEAD';
    let endpoint: Endpoint | undefined;
    try {
      const incoming = {
        method,
        url,
        originalUrl,
        header: (name: string) => headers[name]?.toString(),
        body: bodyOf(req),
      };
      const reply = await finish(method, () =>
        answer(
          incoming,
          async (call) => (endpoint = await endpointFor(call.operation, req, call)),
          res.getHeaders(),
        ),
      );
      // Under Express, a deeper URL may belong to a route that is mounted later.
      if (!reply && next && 'baseUrl' in req) next(undefined);
      else await send(reply ?? (await finish(method, noRoute)), res, isHead);
    } catch (error) {
      await sendFailure(error, res, isHead, next, endpoint, finish);
    }
  };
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
  options?: ResourceOptions<[request: Request, call: ResourceCall, ...rest: Rest]>,
): (request: Request, ...rest: Rest) => Promise<Response> {
  const endpointFor = createEndpointResolver<[Request, ResourceCall, ...Rest]>(model, options);
  checkWritable(model, options);
  const answer = createResourceResponder();
  const finish = createFinisher(model, options);
  return async (request, ...rest) => {
    const { method, url } = request;
    let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
    function next(): Promise<IteratorResult<Uint8Array>> {
      // An `options` function may have read the body, or a clone of it, by now.
      if (!reader && request.bodyUsed)
        throw optionError(
          'the body was read before the handler got it. Read a clone of the request',
        );
      reader ??= request.body?.getReader();
      return (reader?.read() ?? Promise.resolve({ done: true })) as Promise<
        IteratorResult<Uint8Array>
      >;
    }
    const body = { chunks: { next }, discard: () => reader?.releaseLock() };
    const incoming = {
      method,
      url,
      originalUrl: url,
      header: (name: string) => request.headers.get(name) ?? undefined,
      body,
    };
    const reply = await finish(
      method,
      async () =>
        (await answer(incoming, (call) => endpointFor(call.operation, request, call, ...rest))) ??
        noRoute(),
    );
    return toResponse(reply, request);
  };
}
