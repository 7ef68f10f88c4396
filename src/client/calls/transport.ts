/** What the methods of a resource need, whether they go over HTTP or stay in the process. */

import type { ApiIssue } from '../errors';
import type { QueryStringOptions } from '../query';
import type { CallOptions } from '../types/calls';
import type { ImportFile } from '../types/imports';

export interface Outgoing extends CallOptions {
  method: string;
  /** After the resource's own, and not encoded. */
  segments: readonly string[];
  /** The query string. */
  search?: string;
  /** Whether the server must read `search` in the native syntax. */
  isNative?: boolean;
  body?: unknown;
  /** Sent as it is, in place of a body. */
  file?: ImportFile;
}

export interface Answer {
  status: number;
  text: string;
  etag?: string | null | undefined;
  /** In seconds. */
  retryAfter?: number;
}

/** An open stream of server-sent events. */
export interface Stream {
  /** Undefined at the end, and once the connection is lost. */
  next(): Promise<Uint8Array | undefined>;
  close(): unknown;
}

/** As in the action's declaration. With no `on`, the arguments of a call tell. */
export interface ActionRoute {
  on?: 'record' | 'collection' | undefined;
  method?: string | undefined;
  path?: string | undefined;
}

/** The way to one resource. */
export interface Transport {
  readonly name: string;
  /** Keeps the query keys of two APIs apart. */
  readonly baseUrl: string;
  readonly actions: Readonly<Record<string, ActionRoute | undefined>>;
  names(): QueryStringOptions['names'];
  send(request: Outgoing): Promise<Answer>;
  /** Asks for events. It gives an answer that is no stream as it is, and nothing if none came. */
  open(request: Outgoing): Promise<Stream | Answer | undefined>;
  /** Whether a stream that has ended may only have been cut off. */
  readonly reconnects?: boolean;
  error(issues: ApiIssue[], status: number): Error & { count?: number; moreIssues?: number };
}

/** The error for a single fault. */
export const fault = (
  transport: Transport,
  status: number,
  code: string,
  param: string,
  text: string,
) => transport.error([{ code, param, message: `${param && `${param}: `}${text}.` }], status);
