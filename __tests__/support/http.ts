import { once } from 'node:events';
import http from 'node:http';
import { fetchHandler, fetchResourceHandler, listHandler } from 'mongoose-api-query/http';

/** Gives the calling file `serve(listener)`, which resolves to an origin on loopback. */
export function useServers() {
  const servers = [];
  afterEach(() => {
    for (const server of servers.splice(0)) server.close().closeAllConnections();
  });
  return async function serve(listener) {
    const server = listener instanceof http.Server ? listener : http.createServer(listener);
    servers.push(server);
    if (!server.listening) await once(server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  };
}

/** `[name, (Model, options) => get]` for both handlers; `get(query, init)` gives a Response. */
export function useHandlers() {
  const serve = useServers();
  const overSocket = (Model, options?) => {
    const origin = serve(listHandler(Model, options));
    return async (query = '', init?) => fetch(`${await origin}/list${query}`, init);
  };
  return [
    ['listHandler', overSocket],
    ['fetchHandler', direct],
  ];
}

export function direct(Model, options?) {
  const handler = fetchHandler(Model, options);
  return (query = '', init?) => handler(new Request(`http://localhost/list${query}`, init));
}

export const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

/** The `init` of a request that has a query string for its body. */
export const longQuery = (body, method = 'QUERY') => ({
  method,
  body,
  headers: { ...FORM, ...(method !== 'QUERY' && { 'x-http-method-override': 'QUERY' }) },
});

/** The targets of the `Link` header, by relation. */
export const linksOf = ({ headers }) =>
  Object.fromEntries(
    [...(headers.get('link') ?? '').matchAll(/<([^>]*)>; rel="(\w+)"/g)].map(([, url, rel]) => [
      rel,
      url,
    ]),
  );

/** Waits until `isDone` says so. */
export async function until(isDone) {
  while (!(await isDone())) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** `send(method, url, body?, headers?)` gives `{ status, headers, body }`. Text and bytes go as they are. */
export const sender =
  (base, call) =>
  async (method, url = '', body?, headers?) => {
    const content =
      body === undefined || typeof body === 'string' || ArrayBuffer.isView(body)
        ? body
        : JSON.stringify(body);
    const response = await call(
      new Request(base + url, {
        method,
        body: content,
        headers: {
          ...(content !== undefined && { 'content-type': 'application/json' }),
          ...headers,
        },
      }),
    );
    const text = await response.text();
    const isJson = /json/.test(response.headers.get('content-type')) && text;
    return {
      status: response.status,
      headers: response.headers,
      body: isJson ? JSON.parse(text) : text,
    };
  };

export const EVERY_OPERATION = [
  'list',
  'get',
  'create',
  'update',
  'delete',
  'createMany',
  'updateMany',
  'deleteMany',
];

export const resource = (Model, options) =>
  sender(
    'http://localhost',
    fetchResourceHandler(Model, { operations: EVERY_OPERATION, ...options }),
  );
