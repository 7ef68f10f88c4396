import type { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import type { Writable } from 'node:stream';
import { type Chunks, hasBody, type Reply } from '../reply';

export type NodeResponse = ServerResponse | Http2ServerResponse;

const isHttp2 = (res: NodeResponse): res is Http2ServerResponse =>
  'stream' in res && res.req.httpVersionMajor === 2;

/** What is destroyed when the client leaves. */
function carrierOf(res: NodeResponse): Writable {
  if (isHttp2(res)) return res.stream;
  // A pipelined response has no socket until its turn, and is not told if that never comes.
  return res.socket === null && !res.destroyed ? res.req.socket : res;
}

async function pipeToResponse(chunks: Chunks, res: NodeResponse): Promise<void> {
  const body: Writable = res;
  const carrier = carrierOf(res);
  let isClosed = carrier.destroyed;
  let wake: () => void = () => undefined;
  const onClose = () => {
    isClosed = true;
    wake();
  };
  body.on('drain', () => {
    wake();
  });
  carrier.on('close', onClose);
  const isOpen = () => !isClosed;
  try {
    while (isOpen()) {
      const chunk = await chunks.next();
      if (chunk === undefined) return void body.end();
      if (isOpen() && !body.write(chunk)) await new Promise<void>((resolve) => (wake = resolve));
    }
  } finally {
    carrier.off('close', onClose);
  }
}

/** Ends a response so that the client cannot take it for whole. */
function abort(res: NodeResponse): void {
  if (isHttp2(res)) {
    // Other streams share the socket. With no error, the reset would say that all went well.
    res.destroy(new Error('The export failed.'));
    return;
  }
  try {
    // Where the body is not chunked, as behind an HTTP/1.0 proxy, a clean close would mean "done".
    res.socket?.resetAndDestroy();
  } catch {
    // Only a plain TCP socket can be reset.
  }
  res.destroy();
}

function setHead({ status, headers }: Reply, res: NodeResponse): void {
  res.statusCode = status;
  for (const name in headers) {
    const value = headers[name] as string;
    if (name === 'Cache-Control' && res.hasHeader(name)) continue;
    // Middleware may have added to these lists, as CORS does with `Vary: Origin`.
    const earlier = name === 'Vary' || name === 'Link' ? res.getHeader(name) : undefined;
    res.setHeader(name, earlier ? [earlier, value].flat().join(', ') : value);
  }
}

/** Writes a reply over HTTP/1 or HTTP/2, and closes its body whatever happens. */
export async function send(reply: Reply, res: NodeResponse, isHead: boolean): Promise<void> {
  const { body } = reply;
  try {
    // Something else has answered meanwhile, such as a time-out of the app's.
    if (res.headersSent) return;
    setHead(reply, res);
    if (Buffer.isBuffer(body) && hasBody(reply)) res.setHeader('Content-Length', body.length);
    if (isHead) res.end();
    else if (Buffer.isBuffer(body)) res.end(body);
    else
      await pipeToResponse(body, res).catch(() => {
        abort(res);
      });
  } finally {
    if (!Buffer.isBuffer(body)) await body.close();
  }
}
