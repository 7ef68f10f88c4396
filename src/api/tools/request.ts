/** Sends the request of one run, as `api.as` does. */

import type { Outgoing } from '../../client/calls/transport';
import { ApiQueryError } from '../../errors';
import type { Layer } from '../../policy/policy';
import type { Operation, Route } from '../../resource/operation';
import { Caller } from '../caller';
import type { Declared } from '../declaration';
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
    return super.resourceFor(declared, operation, { ...more, ...own }, outer);
  }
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
    const request = { method: route.method, segments: [], search, body };
    const incoming = await incomingOf(request, encodeURIComponent(declared.name));
    // A caller remembers its access, which may change between runs.
    const callerOf = () => new ToolCaller(registry, context, declared, query);
    const reply = await respondTo(declared, { operation, route, id }, incoming, callerOf);
    if (reply.status === 204) return undefined;
    const answer: unknown = JSON.parse((reply.body as Buffer).toString());
    if (reply.status < 400) return answer;
    const { detail } = answer as { detail: string };
    throw new ApiQueryError([{ code: 'not_allowed', param: '', message: detail }], reply.status);
  };
}
