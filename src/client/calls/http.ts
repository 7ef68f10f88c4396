/** The transport that goes through `fetch`. */

import { ApiError } from '../errors';
import type { ClientOptions } from '../types/client';
import { bsonText, type Fields, isBuiltIn } from '../url/values';
import { type Answer, fault, type Outgoing, type Transport } from './transport';

/** Browsers, proxies and CDNs all take a URL of this length. */
const LONGEST_URL = 2000;

/** A server with another `syntax` refuses this, where it might have misread the query. */
const NATIVE = '; syntax=native';

const EVENTS = 'text/event-stream';

const nothing = () => undefined;

function jsonOf(transport: Transport, body: unknown): string {
  return JSON.stringify(body, function (this: Fields, key, converted: unknown) {
    const value = this[key];
    // JSON would make them null, which clears a path.
    if ((typeof value === 'number' || isBuiltIn(value, 'Date')) && !Number.isFinite(Number(value)))
      throw fault(transport, 422, 'invalid_value', key, 'expected a finite number or a valid Date');
    if (typeof value === 'bigint') return String(value);
    if (isBuiltIn(converted, 'Map')) return Object.fromEntries(converted as Map<string, unknown>);
    // The other BSON types have a plain JSON form of their own.
    return typeof converted === 'object' ? (bsonText(value) ?? converted) : converted;
  });
}

async function headersOf({ headers = {} }: ClientOptions): Promise<Headers> {
  const given = typeof headers === 'function' ? await headers() : headers;
  const entries = Symbol.iterator in given ? [...given] : Object.entries(given);
  return new Headers(entries.filter((entry): entry is [string, string] => entry[1] !== undefined));
}

const answerOf = async (response: Response): Promise<Answer> => ({
  status: response.status,
  text: await response.text(),
  etag: response.headers.get('ETag'),
  retryAfter: Number(response.headers.get('Retry-After')),
});

export function httpTransport(baseUrl: string, name: string, options: ClientOptions): Transport {
  const { path = encodeURIComponent(name), names, actions = {} } = options.routes?.[name] ?? {};
  const own = path.split('/').filter(Boolean);

  /** Checks a request, and gives the function that sends it. */
  async function prepare(request: Outgoing, accept: string): Promise<() => Promise<Response>> {
    const { method, segments, search, isNative, body, file, signal, ifMatch } = request;
    // A URL parser resolves these even when they are percent-encoded.
    if (segments.some((segment) => segment === '.' || segment === '..'))
      throw fault(transport, 400, 'invalid_value', 'id', 'a URL cannot hold "." or ".."');
    const place = [baseUrl, ...own, ...segments.map(encodeURIComponent)].join('/') || '/';
    const url = search ? `${place}?${search}` : place;
    const isLongList = isNative && segments.length === 0 && url.length > LONGEST_URL;
    const json = body === undefined ? undefined : jsonOf(transport, body);

    const headers = await headersOf(options);
    headers.set('Accept', isNative ? accept + NATIVE : accept);
    if (ifMatch !== undefined) headers.set('If-Match', ifMatch);
    if (json !== undefined) headers.set('Content-Type', 'application/json');
    // A file's own type depends on the system, and its bytes tell their encoding.
    if (file !== undefined) headers.set('Content-Type', 'text/csv');
    if (isLongList) {
      headers.set('Content-Type', 'application/x-www-form-urlencoded');
      headers.set('X-HTTP-Method-Override', 'QUERY');
    }

    // A browser's fetch throws if it is called as another object's method.
    const send = options.fetch ?? fetch;
    return async () => {
      const response = await (isLongList
        ? send(place, { method: 'POST', body: search, headers, signal })
        : send(url, { method, body: (file as RequestInit['body']) ?? json, headers, signal }));
      // Most redirects turn a POST into a GET with no body, which would list everything.
      if (!isLongList || !response.redirected || !response.ok) return response;
      response.body?.cancel().catch(nothing);
      throw fault(
        transport,
        response.status,
        'invalid_response',
        '',
        'A long query was redirected',
      );
    };
  }

  const transport: Transport = {
    name,
    baseUrl,
    actions,
    reconnects: true,
    names: () => names,
    error: (issues, status) => new ApiError(issues, status),
    send: async (request) => answerOf(await (await prepare(request, 'application/json'))()),

    async open(request) {
      const send = await prepare(request, EVENTS);
      try {
        const response = await send();
        const isStream = response.ok && response.headers.get('Content-Type')?.startsWith(EVENTS);
        if (!isStream || !response.body) return await answerOf(response);
        const reader = (response.body as ReadableStream<Uint8Array>).getReader();
        return {
          next: () => reader.read().then(({ value }) => value, nothing),
          close: () => void reader.cancel().catch(nothing),
        };
      } catch (error) {
        // Neither gets better with another try.
        const { cause } = Object(error) as { cause?: { code?: unknown } };
        if (error instanceof ApiError || cause?.code === 'ERR_INVALID_URL') throw error;
        return undefined;
      }
    },
  };
  return transport;
}
