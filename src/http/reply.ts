import type { IgnoredParam } from '../plan/stray-params';

/** A body that is read piece by piece. Whoever sends it must close it. */
export interface Chunks {
  /** Undefined at the end. */
  next(): Promise<Buffer | undefined>;
  close(): Promise<void>;
  /** Only for a body with no end of its own. It fires when the body is closed, by either side. */
  readonly closed?: AbortSignal;
}

/** An answer, in the terms of no framework. */
export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: Buffer | Chunks;
}

export const ACCEPT_PATCH = {
  'Accept-Patch': 'application/merge-patch+json, application/json-patch+json',
};

export const FORM_TYPE = 'application/x-www-form-urlencoded';

export const ACCEPT_QUERY = { 'Accept-Query': FORM_TYPE };

export const hasBody = ({ status }: Reply) => status !== 204 && status !== 304;

const MAX_IGNORED_LENGTH = 500;

/** The names are percent-encoded, since they are a client's text. */
function ignoredHeader(ignored: readonly IgnoredParam[]): string {
  const names = ignored
    .map(({ param }) => encodeURIComponent(Buffer.from(param).toString()))
    .join(', ');
  return names.length > MAX_IGNORED_LENGTH
    ? `${names.slice(0, MAX_IGNORED_LENGTH).replace(/(?:, )?[^,]*$/, '')}, ...`
    : names;
}

export function headersFor(contentType: string, ignored?: readonly IgnoredParam[]) {
  const headers: Record<string, string> = {
    'Content-Type': `${contentType}; charset=utf-8`,
    Vary: 'Accept',
    'X-Content-Type-Options': 'nosniff',
  };
  if (ignored?.length) headers['X-Ignored-Parameters'] = ignoredHeader(ignored);
  return headers;
}

/** Adds the headers that no route decides. */
export function finished(reply: Reply, method: string, isPrivate: boolean): Reply {
  if (isPrivate) reply.headers['Cache-Control'] ??= 'private';
  if (method === 'PATCH' && reply.status === 415) Object.assign(reply.headers, ACCEPT_PATCH);
  if (method === 'QUERY' && reply.status === 415) Object.assign(reply.headers, ACCEPT_QUERY);
  return reply;
}
