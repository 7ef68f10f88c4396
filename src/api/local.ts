/** `api.as(context)`: the client's methods, with each request answered as one over HTTP would be. */

import { methodsOf } from '../client/calls/methods';
import type { Answer, Outgoing, Transport } from '../client/calls/transport';
import { ApiQueryError, type ApiQueryIssue } from '../errors';
import type { Incoming } from '../http/incoming';
import { noRoute } from '../http/problems';
import type { Reply } from '../http/reply';
import { checkDepth } from '../plan/write/body';
import { optionError } from '../policy/check-options';
import { EVENT_STREAM } from '../resource/formats';
import { contentOf } from '../resource/imports';
import { OPERATIONS } from '../resource/operations';
import { toJson } from '../util/json';
import { Caller } from './caller';
import type { Declared } from './declaration';
import type { Registry } from './registry';
import { respond } from './responder';

/** MongoDB stores nothing that is nested more deeply. */
const STORABLE_DEPTH = 200;

export async function incomingOf(request: Outgoing, name: string, accept = 'application/json') {
  const { method, search = '', body, file, signal, ifMatch } = request;
  const url = `/${name}?${search}`;
  const json = body === undefined ? '' : toJson(body);
  const content = file === undefined ? json : await contentOf(file);
  const headers: Record<string, string | undefined> = {
    accept,
    'content-type': file === undefined ? 'application/json' : 'text/csv',
    'content-length': String(Buffer.byteLength(content)),
    'if-match': ifMatch,
  };
  return {
    method,
    url,
    originalUrl: url,
    header: (header) => headers[header],
    body: () => ({ parsed: content }),
    presetHeaders: () => ({}),
    signal,
  } satisfies Incoming;
}

async function answerOf({ status, headers, body }: Reply): Promise<Answer> {
  const isJson = /^application\/(?:problem\+)?json/.test(headers['Content-Type'] ?? '');
  if (Buffer.isBuffer(body) && (isJson || status === 204))
    return { status, text: body.toString(), etag: headers.ETag };
  if (!Buffer.isBuffer(body)) await body.close();
  throw optionError('api.as gives only JSON, so it takes no other format');
}

function localTransport(registry: Registry, declared: Declared, context: unknown): Transport {
  const { name, settings } = declared;
  const actions = Object.entries(settings.actions ?? {}).map(
    ([action, { on = 'record', method, path }]) => [action, { on, method, path }] as const,
  );
  // A caller remembers its access, which may change between calls.
  const callerOf = () => new Caller(registry, context, true);
  return {
    name,
    baseUrl: '',
    actions: Object.fromEntries(actions),
    // The app may have renamed a control to free its name for a parameter of its own.
    names: () => declared.baseFor(OPERATIONS.list).policy.options.names,
    // Thrown on from a hook or an action, the server's own error is that request's refusal too.
    error: (issues, status) => new ApiQueryError(issues as ApiQueryIssue[], status),
    async send(request) {
      // Before it is written as JSON. The caller's own limit is checked once it is known.
      const { limits } = declared.baseFor(OPERATIONS.list).policy;
      checkDepth(request.body, limits, Math.max(limits.bodyDepth, STORABLE_DEPTH));
      const segments = [...declared.segments, ...request.segments];
      const incoming = await incomingOf(request, name);
      const reply = (await respond(registry, incoming, segments, callerOf)) ?? noRoute();
      if (reply.status === 503) request.signal?.throwIfAborted();
      return answerOf(reply);
    },
    async open(request) {
      const incoming = await incomingOf(request, name, EVENT_STREAM);
      const reply = (await respond(registry, incoming, declared.segments, callerOf)) ?? noRoute();
      const { body } = reply;
      if (Buffer.isBuffer(body) || !body.closed) return answerOf(reply);
      return { next: () => body.next(), close: () => body.close() };
    },
  };
}

export const localApi = (registry: Registry, context: unknown): Record<string, unknown> =>
  Object.fromEntries(
    [...registry.all].map(([name, declared]) => [
      name,
      methodsOf(localTransport(registry, declared, context)),
    ]),
  );
