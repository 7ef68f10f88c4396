import {
  createEndpointResolver,
  type HandlerOptions,
  type ListModel,
  type MadeOptions,
} from '../endpoint';
import { createFinisher } from '../finish-reply';
import { type Chunks, hasBody, type Reply } from '../reply';
import { respond } from '../respond';

/** Reads a batch only when the consumer asks for one. */
function toReadableStream(chunks: Chunks, signal: AbortSignal): ReadableStream<Uint8Array> {
  // A runtime may drop the response of a client that has gone, and never cancel its body.
  const abort = () => void chunks.close();
  const close = () => {
    signal.removeEventListener('abort', abort);
    return chunks.close();
  };
  if (signal.aborted) abort();
  else signal.addEventListener('abort', abort);

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    try {
      const chunk = await chunks.next();
      // The cursor was closed, so what looks like the end is not.
      signal.throwIfAborted();
      if (chunk !== undefined) {
        controller.enqueue(chunk);
        return;
      }
      controller.close();
    } catch (cause) {
      // Some servers write the message into the body, so it must show no internals.
      controller.error(new Error('The export failed.', { cause }));
    }
    await close();
  }
  return new ReadableStream({ pull, cancel: close }, { highWaterMark: 0 });
}

export async function toResponse(reply: Reply, { method, signal }: Request): Promise<Response> {
  const { status, headers, body } = reply;
  if (!hasBody(reply)) return new Response(null, { status, headers });
  if (method !== 'HEAD') {
    return new Response(Buffer.isBuffer(body) ? body : toReadableStream(body, signal), {
      status,
      headers,
    });
  }
  if (Buffer.isBuffer(body)) headers['Content-Length'] = String(body.length);
  else await body.close();
  return new Response(null, { status, headers });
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
  const endpointFor = createEndpointResolver<[Request, ...Rest]>(model, options);
  const finish = createFinisher(model, options);
  return async (request, ...rest) => {
    const { method, url } = request;
    const header = (name: string) => request.headers.get(name) ?? undefined;
    const reply = await finish(method, async () =>
      respond(await endpointFor('list', request, ...rest), { method, url, header }),
    );
    return toResponse(reply, request);
  };
}
