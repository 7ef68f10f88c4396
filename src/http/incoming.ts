import type { OutgoingHttpHeaders } from 'node:http';
import type { Resource } from '../resource/resource';
import type { Signal } from '../util/signals';
import type { RawBody } from './body';
import type { Reply } from './reply';

/** Gives JSON the form that an app's own contract has. */
export interface Shaper {
  body(value: unknown): Promise<unknown>;
  /** A reply that is not JSON of this kind stays as it is. */
  reply(kind: 'page' | 'record' | 'problem', reply: Reply): Promise<Reply>;
}

/** A request, in the terms of no framework. */
export interface Incoming {
  /** `QUERY` also for a POST that stands for one. */
  method: string;
  /** From where the handler is mounted, with the query. */
  url: string;
  /** The URL as the client sent it, before any framework stripped a prefix. */
  originalUrl: string;
  /** Set where the client's URL may have a prefix that `originalUrl` lacks. */
  mayLackPrefix?: boolean;
  /** How many segments of `url` a framework has matched as the prefix, and not stripped. */
  prefixDepth?: number;
  header(name: string): string | undefined;
  body(): RawBody;
  /** The headers that the app has set, and will send with the reply. */
  presetHeaders(): OutgoingHttpHeaders;
  /** Fires if the client leaves before there is a reply. */
  signal?: Signal | undefined;
  /** Set once its options are known, so that a failure can be told to their `onError`. */
  resource?: Resource;
  shaper?: Shaper | undefined;
  /** The parameters of a QUERY's URL and body together, once the body has been read. */
  longQuery?: string | undefined;
}

export function queryOf({ url, longQuery }: Incoming): string {
  if (longQuery !== undefined) return longQuery;
  const start = url.indexOf('?');
  const end = url.indexOf('#', start);
  return start < 0 ? '' : url.slice(start, end < 0 ? undefined : end);
}

export function pathOfUrl(url: string): string {
  const target = url.startsWith('/') ? url : url.replace(/^[a-z]+:\/\/[^/?#]*/i, '');
  const end = target.search(/[?#]/);
  return end < 0 ? target : target.slice(0, end);
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    // No record has this id, since none holds a NUL.
    return '\0';
  }
}

export function segmentsOf(path: string): string[] {
  const segments: string[] = [];
  for (let start = 0, end; start < path.length; start = end + 1) {
    end = path.indexOf('/', start);
    if (end < 0) end = path.length;
    if (end > start) segments.push(path.slice(start, end));
  }
  return path.includes('%') ? segments.map(decode) : segments;
}

/** Whether a segment of a mount path, which may be `:name` or `{name}`, stands for that of a URL. */
export const fitsSegment = (pattern: string, given: string | undefined) =>
  pattern === given || (given !== undefined && /^[:{]/.test(pattern));

/** A reference from a path to a record, which holds under any prefix. */
function relativeLocation(path: string, id: string | undefined, replacesLast: boolean): string {
  const last = path.slice(path.lastIndexOf('/') + 1);
  // The dot keeps a segment with a colon from being read as a scheme.
  if (id === undefined) return `./${last}`;
  const parent = replacesLast ? (last ? '.' : '..') : last ? `./${last}` : '.';
  return `${parent}/${encodeURIComponent(id)}`;
}

/** The URL of a record, from that of the request. With `replacesLast`, that one names a record too. */
export function locationOf(incoming: Incoming, id?: string, replacesLast = false): string {
  const { originalUrl, mayLackPrefix } = incoming;
  // A second slash at the start would name another host.
  const path = `/${pathOfUrl(originalUrl).replace(/^[/\\]+/, '')}`.replace(/[^!-~]|\\/g, (one) =>
    encodeURIComponent(Buffer.from(one).toString()),
  );
  if (mayLackPrefix) return relativeLocation(path, id, replacesLast);
  if (id === undefined) return path;
  const parent = path.replace(replacesLast ? /\/[^/]*\/?$/ : /\/$/, '');
  return `${parent}/${encodeURIComponent(id)}`;
}
