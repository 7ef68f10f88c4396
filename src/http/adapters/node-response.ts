import { once } from 'node:events';
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { Socket } from 'node:net';
import { Readable, type Writable } from 'node:stream';
import { type Chunks, hasBody, type Reply } from '../reply';
import { onShutdown } from './shutdown';

export type NodeResponse = ServerResponse | Http2ServerResponse;

/** How long a client has to read the rest of a stream that has been closed. */
const LAST_WORDS_MS = 1000;

const isHttp2 = (res: NodeResponse): res is Http2ServerResponse =>
  'stream' in res && res.req.httpVersionMajor === 2;

/** What is destroyed when the client leaves. */
function carrierOf(res: NodeResponse): Writable {
  if (isHttp2(res)) return res.stream;
  // A pipelined response has no socket until its turn, and is not told if that never comes.
  return res.socket === null && !res.destroyed ? res.req.socket : res;
}

async function* piecesOf(chunks: Chunks): AsyncGenerator<Buffer> {
  for (let chunk; (chunk = await chunks.next());) yield chunk;
}

/** Reads a batch only when the consumer asks for one. */
export const streamOf = (chunks: Chunks) =>
  Readable.from(piecesOf(chunks), { objectMode: false, highWaterMark: 0 });

/** An endless body ends with its client and with its server, and then leaves no connection behind. */
export function tieToConnection(chunks: Chunks, res: NodeResponse): void {
  const { closed } = chunks;
  if (!closed) return;
  const carrier = carrierOf(res);
  const close = () => void chunks.close();
  const stopLooking = onShutdown(res.req.socket, close);
  // A server that is closing would wait for the idle connection.
  if (!isHttp2(res)) res.shouldKeepAlive = false;
  carrier.once('close', close);
  function release(): void {
    stopLooking();
    carrier.off('close', close);
    // A client that does not read would never get to the end.
    setTimeout(() => {
      if (!carrier.destroyed && !(isHttp2(res) ? res.stream : res).writableFinished) abort(res);
    }, LAST_WORDS_MS).unref();
  }
  if (closed.aborted) release();
  else closed.addEventListener('abort', release);
}

/** Not by `pipeline`, which would close the response of a failed export as if it were whole. */
async function pipeToResponse(chunks: Chunks, res: NodeResponse): Promise<void> {
  const carrier = carrierOf(res);
  if (carrier.destroyed) return;
  tieToConnection(chunks, res);
  const source = streamOf(chunks);
  const stop = () => source.destroy();
  carrier.on('close', stop);
  try {
    source.pipe(res);
    await once(source, 'close');
  } finally {
    carrier.off('close', stop);
    source.unpipe(res);
  }
}

/** Ends a response so that the client cannot take it for whole. */
export function abort(res: NodeResponse): void {
  if (isHttp2(res)) {
    // Other streams share the socket. With no error, the reset would say that all went well.
    res.destroy(new Error('The export failed.'));
    return;
  }
  // A serverless adapter has no connection to break, and waits for the end or for an error.
  if (res.socket && !((res.socket as object) instanceof Socket) && res.listenerCount('error') > 0)
    res.emit('error', new Error('The export failed.'));
  try {
    // Where the body is not chunked, as behind an HTTP/1.0 proxy, a clean close would mean "done".
    res.socket?.resetAndDestroy();
  } catch {
    // Only a plain TCP socket can be reset.
  }
  res.destroy();
}

interface Head {
  getHeader(name: string): OutgoingHttpHeaders[string];
}

/** What to set a header to on a response that may have the app's already. Undefined where that stands. */
export function mergedHeader({ headers, body }: Reply, name: string, res: Head) {
  const value = headers[name];
  if (name !== 'Vary' && name !== 'Link' && name !== 'Cache-Control') return value;
  const earlier = res.getHeader(name);
  if (earlier === undefined) return value;
  // The app's own rule stands, but an endless body must also never be held back to be compressed.
  if (name === 'Cache-Control' && !('closed' in body)) return undefined;
  // Middleware may have added to these lists, as CORS does with `Vary: Origin`.
  return earlier ? [earlier, value].flat().join(', ') : value;
}

export function setHead(reply: Reply, res: NodeResponse): void {
  res.statusCode = reply.status;
  for (const name in reply.headers) {
    const value = mergedHeader(reply, name, res);
    if (value !== undefined) res.setHeader(name, value);
  }
}

async function sendChunks(reply: Reply, body: Chunks, res: NodeResponse, isHead: boolean) {
  try {
    if (res.headersSent) return;
    setHead(reply, res);
    if (isHead) res.end();
    else
      await pipeToResponse(body, res).catch(() => {
        abort(res);
      });
  } finally {
    await body.close();
  }
}

/** Writes a reply over HTTP/1 or HTTP/2. A body that comes in pieces is awaited, and closed whatever happens. */
export function send(reply: Reply, res: NodeResponse, isHead: boolean): Promise<void> | undefined {
  const { body } = reply;
  if (!Buffer.isBuffer(body)) return sendChunks(reply, body, res, isHead);
  // Something else may have answered meanwhile, such as a time-out of the app's.
  if (res.headersSent) return undefined;
  setHead(reply, res);
  if (hasBody(reply)) res.setHeader('Content-Length', body.length);
  if (isHead) res.end();
  else res.end(body);
  return undefined;
}
