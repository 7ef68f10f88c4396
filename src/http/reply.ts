import type { IgnoredParam } from '../plan/stray-params';

/** A body that is read piece by piece. Whoever sends it must close it. */
export interface Chunks {
  /** Undefined at the end. */
  next(): Promise<Buffer | undefined>;
  close(): Promise<void>;
}

/** An answer, in the terms of no framework. */
export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: Buffer | Chunks;
}

export const headersFor = (contentType: string): Record<string, string> => ({
  'Content-Type': `${contentType}; charset=utf-8`,
  Vary: 'Accept',
  'X-Content-Type-Options': 'nosniff',
});

export const ACCEPT_PATCH = {
  'Accept-Patch': 'application/merge-patch+json, application/json-patch+json',
};

export const hasBody = ({ status }: Reply) => status !== 204 && status !== 304;

const MAX_IGNORED_LENGTH = 500;

/** The names are percent-encoded, since they are a client's text. */
export function ignoredHeader(ignored: readonly IgnoredParam[] = []): Record<string, string> {
  if (ignored.length === 0) return {};
  const names = ignored
    .map(({ param }) => encodeURIComponent(Buffer.from(param).toString()))
    .join(', ');
  return {
    'X-Ignored-Parameters':
      names.length > MAX_IGNORED_LENGTH
        ? `${names.slice(0, MAX_IGNORED_LENGTH).replace(/(?:, )?[^,]*$/, '')}, ...`
        : names,
  };
}

/** A request, in the terms of no framework. */
export interface Incoming {
  method: string;
  /** From where the handler is mounted, with the query. */
  url: string;
  header(name: string): string | undefined;
}

export const queryOf = ({ url }: Incoming) => /\?[^#]*/.exec(url)?.[0] ?? '';
