/** Serves a responder where requests are `Request`s, as on Hono and Next.js. */

import { optionError } from '../../policy/check-options';
import type { RawBody } from '../body';
import type { Incoming } from '../incoming';
import { methodOf } from '../methods';
import { noRoute } from '../problems';
import { type Chunks, finished, hasBody, type Reply } from '../reply';
import type { Responder } from '../responders';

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

async function toResponse(reply: Reply, { method, signal }: Request): Promise<Response> {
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

function bodyOf(request: Request): RawBody & { discard: () => void } {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  function next(): Promise<IteratorResult<Uint8Array>> {
    // An `options` function may have read the body, or a clone of it, by now.
    if (!reader && request.bodyUsed)
      throw optionError('the body was read before the handler got it. Read a clone of the request');
    reader ??= request.body?.getReader();
    return (reader?.read() ?? Promise.resolve({ done: true })) as Promise<
      IteratorResult<Uint8Array>
    >;
  }
  return { chunks: { next }, discard: () => reader?.releaseLock() };
}

/** Hono's `mount` takes its prefix off the URL. On Node, the bindings that it passes on still have it. */
function sentUrlOf(bindings: unknown): string | undefined {
  const url = (bindings as { incoming?: { url?: unknown } } | null | undefined)?.incoming?.url;
  return typeof url === 'string' ? url : undefined;
}

/** An error of the app's own rejects. */
export function fetchAdapter<Rest extends unknown[]>(responder: Responder<[Request, ...Rest]>) {
  return async (...args: [Request, ...Rest]): Promise<Response> => {
    const [request] = args;
    const { url } = request;
    const header = (name: string) => request.headers.get(name) ?? undefined;
    const method = methodOf(request.method, header);
    const body = bodyOf(request);
    const incoming: Incoming = {
      method,
      url,
      originalUrl: sentUrlOf(args[1]) ?? url,
      // Next.js takes its `basePath` off the URL.
      mayLackPrefix: 'nextUrl' in request,
      header,
      body: () => body,
      presetHeaders: () => ({}),
      signal: request.signal,
    };
    const reply = await responder.respond(incoming, args).finally(() => {
      body.discard();
    });
    return toResponse(finished(reply ?? noRoute(), method, responder.isPrivate), request);
  };
}
