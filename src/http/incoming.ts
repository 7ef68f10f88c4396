import type { OutgoingHttpHeaders } from 'node:http';
import type { Resource } from '../resource/resource';
import type { RawBody } from './body';

/** A request, in the terms of no framework. */
export interface Incoming {
  method: string;
  /** From where the handler is mounted, with the query. */
  url: string;
  /** The URL as the client sent it, before any framework stripped a prefix. */
  originalUrl: string;
  header(name: string): string | undefined;
  body(): RawBody;
  /** The headers that the app has set, and will send with the reply. */
  presetHeaders(): OutgoingHttpHeaders;
  /** Fires if the client leaves before there is a reply. */
  signal?: AbortSignal | undefined;
  /** Set once its options are known, so that a failure can be told to their `onError`. */
  resource?: Resource;
}

export const isRead = (method: string) => method === 'GET' || method === 'HEAD';

export function queryOf({ url }: Incoming): string {
  const start = url.indexOf('?');
  const end = url.indexOf('#', start);
  return start < 0 ? '' : url.slice(start, end < 0 ? undefined : end);
}

export const pathOfUrl = (url: string) =>
  url.replace(/^[a-z]+:\/\/[^/?#]*/i, '').replace(/[?#].*/s, '');

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    // No record has this id, since none holds a NUL.
    return '\0';
  }
}

export function segmentsOf(path: string): string[] {
  const segments = path.split('/').filter(Boolean);
  return path.includes('%') ? segments.map(decode) : segments;
}

/** The URL of a record, from that of the request. With `replacesLast`, that one names a record too. */
export function locationOf({ originalUrl }: Incoming, id?: string, replacesLast = false): string {
  // A second slash at the start would name another host.
  const path = `/${pathOfUrl(originalUrl).replace(/^[/\\]+/, '')}`.replace(/[^!-~]|\\/g, (one) =>
    encodeURIComponent(Buffer.from(one).toString()),
  );
  if (id === undefined) return path;
  const parent = path.replace(replacesLast ? /\/[^/]*\/?$/ : /\/$/, '');
  return `${parent}/${encodeURIComponent(id)}`;
}
