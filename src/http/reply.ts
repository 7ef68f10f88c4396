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

export const hasBody = ({ status }: Reply) => status !== 204 && status !== 304;
