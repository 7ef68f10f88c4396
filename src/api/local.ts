/** `api.as(context)`: each call becomes a request, which is answered as one over HTTP would be. */

import { type Query, type QueryStringOptions, toQueryString } from '../client';
import { ApiQueryError, type ApiQueryIssue, failure } from '../errors';
import type { AnyPage } from '../execute/page';
import { type Incoming, segmentsOf } from '../http/incoming';
import { noRoute } from '../http/problems';
import type { Reply } from '../http/reply';
import { UNPROCESSABLE } from '../plan/write/body';
import { optionError } from '../policy/check-options';
import { OPERATIONS } from '../resource/operations';
import { toJson } from '../util/json';
import { bsonTypeOf, isArray, isDate, isPlainObject, type PlainObject } from '../util/objects';
import { Caller } from './caller';
import type { Declared } from './declaration';
import type { Registry } from './registry';
import { respond } from './responder';
import type { CallOptions } from './types/calls';

type LocalQuery = Query & { params?: PlainObject };
type Names = QueryStringOptions['names'];

interface Request extends CallOptions {
  method: string;
  /** After the resource's own. */
  segments?: readonly string[];
  query?: LocalQuery | undefined;
  body?: unknown;
}

type Send = (request: Request, options: CallOptions | undefined) => Promise<unknown>;

function textOf(value: unknown, param: string): string {
  if (isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString();
  const isScalar = ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  if (isScalar || (typeof value === 'object' && value !== null && bsonTypeOf(value)))
    return String(value);
  throw failure(400, 'invalid_value', param, 'expected text, a number, a date or an id');
}

/** Nested values get dotted names, as in a form. */
function pairsOf(name: string, value: unknown): [string, string][] {
  if (value === undefined) return [];
  if (isArray(value)) return value.flatMap((item, at) => pairsOf(`${name}.${at}`, item));
  if (!isPlainObject(value)) return [[name, textOf(value, name)]];
  return Object.entries(value).flatMap(([key, one]) => pairsOf(name ? `${name}.${key}` : key, one));
}

function searchOf({ params = {}, ...query }: LocalQuery, names: Names): string {
  const pairs = Object.entries(params).flatMap(([name, value]) =>
    [value].flat().flatMap((one) => pairsOf(name, one)),
  );
  const own = new URLSearchParams(pairs).toString();
  return [toQueryString(query, { names }), own].filter(Boolean).join('&');
}

function incomingOf({ method, body, signal, ifMatch }: Request, url: string): Incoming {
  const text = body === undefined ? '' : toJson(body);
  const headers: Record<string, string | undefined> = {
    accept: 'application/json',
    'content-type': 'application/json',
    'content-length': String(Buffer.byteLength(text)),
    'if-match': ifMatch,
  };
  return {
    method,
    url,
    originalUrl: url,
    header: (header) => headers[header],
    body: () => ({ parsed: text }),
    presetHeaders: () => ({}),
    signal,
  };
}

interface Problem {
  detail: string;
  issues?: ApiQueryIssue[];
  count?: number;
}

/** A missing route and an outage have no issues of their own. */
function errorOf(status: number, { detail, issues, count }: Problem): ApiQueryError {
  const code = status === 404 ? 'not_found' : status >= 500 ? 'unknown_outcome' : 'not_allowed';
  const error = new ApiQueryError(issues ?? [{ code, param: '', message: detail }], status);
  if (count !== undefined) error.count = count;
  return error;
}

async function resultOf({ status, headers, body }: Reply): Promise<unknown> {
  if (status === 204) return undefined;
  if (
    !Buffer.isBuffer(body) ||
    !/^application\/(?:problem\+)?json/.test(headers['Content-Type'] ?? '')
  ) {
    if (!Buffer.isBuffer(body)) await body.close();
    throw optionError('api.as gives only JSON, so it takes no other format');
  }
  const value: unknown = JSON.parse(body.toString());
  if (status >= 400) throw errorOf(status, value as Problem);
  return value;
}

async function* everyRecord(send: Send, first: LocalQuery = {}, options?: CallOptions) {
  for (let query = first; ;) {
    const page = (await send({ method: 'GET', query }, options)) as AnyPage;
    yield* page.data;
    if (!page.hasMore) return;
    const rest = { ...query, page: undefined, skip: undefined, cursor: undefined };
    // Some orders have no cursors.
    const before = query.skip ?? (page.page - 1) * page.perPage;
    query = page.next ? { ...rest, cursor: page.next } : { ...rest, skip: before + page.perPage };
  }
}

function actionsOf({ settings: { actions = {} }, operations }: Declared, send: Send) {
  return operations.flatMap(({ name, routes: [route] }) => {
    if (!route || !Object.hasOwn(actions, name)) return [];
    const pattern = segmentsOf(route.path);
    const call = async (...given: unknown[]) => {
      const id = pattern.includes(':id') ? textOf(given.shift(), 'id') : '';
      const [input, options] = given as [unknown, CallOptions | undefined];
      const segments = pattern.map((segment) => (segment === ':id' ? id : segment));
      const sent =
        route.method === 'GET'
          ? { query: { params: Object.fromEntries(pairsOf('', input)) } }
          : { body: input };
      return send({ method: route.method, segments, ...sent }, options);
    };
    return [[name, call] as const];
  });
}

const wrongBody = (expected: string) =>
  failure(UNPROCESSABLE, 'invalid_value', 'body', `expected ${expected}`);

/** They are async, so that bad arguments reject too. */
function callsOf(declared: Declared, send: Send) {
  const list = (query?: LocalQuery, options?: CallOptions) =>
    send({ method: 'GET', query }, options);
  return {
    list,
    aggregate: list,
    all: (query?: LocalQuery, options?: CallOptions) => everyRecord(send, query, options),
    get: async (id: unknown, query?: LocalQuery, options?: CallOptions) =>
      send({ method: 'GET', segments: [textOf(id, 'id')], query }, options),
    async create(body: unknown, options?: CallOptions) {
      if (isArray(body)) throw wrongBody('one record, not an array');
      return send({ method: 'POST', body }, options);
    },
    async createMany(body: unknown, options?: CallOptions) {
      if (!isArray(body)) throw wrongBody('an array of records');
      return send({ method: 'POST', body }, options);
    },
    update: async (id: unknown, body: unknown, options?: CallOptions) =>
      send({ method: 'PATCH', segments: [textOf(id, 'id')], body }, options),
    delete: async (id: unknown, options?: CallOptions) =>
      send({ method: 'DELETE', segments: [textOf(id, 'id')] }, options),
    ...Object.fromEntries(actionsOf(declared, send)),
  };
}

export function localApi(registry: Registry, context: unknown): Record<string, unknown> {
  // A caller remembers its access, which may change between calls.
  const callerOf = () => new Caller(registry, context, true);
  const entries = [...registry.all].map(([name, declared]) => {
    const send: Send = async (request, { signal, ifMatch } = {}) => {
      signal?.throwIfAborted();
      // The app may have renamed a control to free its name for a parameter of its own.
      const { names } = declared.baseFor(OPERATIONS.list).policy.options;
      const url = `/${name}?${searchOf(request.query ?? {}, names)}`;
      const incoming = incomingOf({ ...request, signal, ifMatch }, url);
      const segments = [...declared.segments, ...(request.segments ?? [])];
      const reply = (await respond(registry, incoming, segments, callerOf)) ?? noRoute();
      if (reply.status === 503) signal?.throwIfAborted();
      return resultOf(reply);
    };
    return [name, callsOf(declared, send)] as const;
  });
  return Object.fromEntries(entries);
}
