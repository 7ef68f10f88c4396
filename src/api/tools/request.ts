/** Sends the request of one run, as `api.as` does. */

import type { Outgoing } from '../../client/calls/transport';
import { ApiQueryError } from '../../errors';
import type { Incoming } from '../../http/incoming';
import type { Reply } from '../../http/reply';
import { isContainer } from '../../plan/write/body';
import type { Layer } from '../../policy/policy';
import type { Operation, Route } from '../../resource/operation';
import { OPERATIONS } from '../../resource/operations';
import { Caller } from '../caller';
import type { Declared } from '../declaration';
import { writeHooksOf } from '../hooks';
import { incomingOf } from '../local';
import type { Registry } from '../registry';
import { respondTo } from '../responder';
import { readerOf, type ToolQuery } from './query';

export interface ToolRequest extends Pick<Outgoing, 'body' | 'search'> {
  id?: string | undefined;
  query?: ToolQuery;
}

/** Gives the answer's JSON, or undefined if it has none. A refusal is thrown. */
export type Send = (request: ToolRequest) => Promise<unknown>;

/** Reads the tool's input in place of a URL, and forgives nothing. */
class ToolCaller extends Caller {
  hasStored = false;

  constructor(
    registry: Registry,
    context: unknown,
    private readonly declared: Declared,
    private readonly query: ToolQuery,
  ) {
    super(registry, context, true);
  }

  override resourceFor(declared: Declared, operation: Operation, more?: Layer, outer?: Operation) {
    const own = declared === this.declared && { syntax: readerOf(this.query), strict: true };
    const hooks = operation.writes && this.watchingWrites(declared, operation);
    return super.resourceFor(declared, operation, { ...more, ...own, ...hooks }, outer);
  }

  private watchingWrites(declared: Declared, operation: Operation): Layer {
    const ofApp = writeHooksOf(declared, operation, this.context)?.writeHooks;
    return {
      writeHooks: {
        ...ofApp,
        afterCommit: (event) => {
          this.hasStored = true;
          return ofApp?.afterCommit?.(event);
        },
      },
    };
  }
}

function answerOf({ status, body }: Reply): unknown {
  if (status === 204) return undefined;
  const answer: unknown = JSON.parse((body as Buffer).toString());
  if (status < 400) return answer;
  const { detail } = answer as { detail: string };
  throw new ApiQueryError([{ code: 'not_allowed', param: '', message: detail }], status);
}

/** Tells the app of a fault of its own. Whatever its `onError` does, the run still has a result. */
export async function report(declared: Declared, error: unknown): Promise<void> {
  try {
    const { onError = console.error } = declared.baseFor(OPERATIONS.get).policy.options;
    await (onError as (error: unknown) => unknown)(error);
  } catch (failure) {
    console.error(failure);
  }
}

/** A tool's input has been through a parser, which may have rounded its numbers, so it goes as parsed. */
async function incomingWith(
  body: unknown,
  line: Pick<Outgoing, 'method' | 'search'>,
  { name }: Declared,
): Promise<Incoming> {
  const isParsed = isContainer(body);
  const request = { ...line, segments: [], body: isParsed ? undefined : body };
  const incoming = await incomingOf(request, encodeURIComponent(name));
  if (!isParsed) return incoming;
  return {
    ...incoming,
    header: (header) => (header === 'content-length' ? undefined : incoming.header(header)),
    body: () => ({ parsed: body }),
  };
}

export function senderOf(
  { registry, context }: Caller,
  declared: Declared,
  operation: Operation,
): Send {
  // An update merges, so that a model need not repeat the record.
  const route = (operation.routes.find(({ method }) => method === 'PATCH') ??
    operation.routes[0]) as Route;
  return async ({
    id,
    body,
    query = {},
    search = new URLSearchParams(query.params).toString(),
  }) => {
    const incoming = await incomingWith(body, { method: route.method, search }, declared);
    // A caller remembers its access, which may change between runs.
    const caller = new ToolCaller(registry, context, declared, query);
    try {
      return answerOf(await respondTo(declared, { operation, route, id }, incoming, () => caller));
    } catch (error) {
      // Told of an error, a model would write again.
      if (!caller.hasStored) throw error;
      const isRefusal = error instanceof ApiQueryError;
      if (!isRefusal) void report(declared, error);
      const note = 'The change is stored, but what came after it failed.';
      return { done: true, note: isRefusal ? `${note} ${error.message}` : note };
    }
  };
}
