/** The operation `watch`: a list request that is answered again and again. */

import { AsyncResource } from 'node:async_hooks';
import { ApiQueryError } from '../errors';
import type * as live from '../live/subscription';
import type { Call, PageOutcome } from '../resource/call';
import { checkStatedSyntax, EVENT_STREAM } from '../resource/formats';
import type { ListPlan } from '../resource/listing';
import { OPERATIONS } from '../resource/operations';
import type { Resource } from '../resource/resource';
import type { AnyModel } from '../util/objects';
import { callOf, performAsJson } from './answer';
import { EventStream } from './event-stream';
import type { Incoming } from './incoming';
import { jsonBody } from './json-body';
import { readLongQuery } from './long-query';
import { internalError, problemFor } from './problems';
import { type Chunks, headersFor, type Reply } from './reply';
import type { Watchers } from './watchers';

/** Its streams and timers keep the async context of their loading, which must not be a request's. */
const loadLive = AsyncResource.bind(
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- `import()` fails in Jest.
  () => require('../live/subscription') as typeof live,
);

export interface WatchRules {
  /** What the list runs under. */
  resource: Resource;
  /** The options of `watch` alone, where they are apart. They too must allow the query. */
  own?: Resource;
}

/** What is watched, and for whom. */
export interface Watched {
  model: AnyModel;
  watchers: Watchers;
  /** It rejects with a refusal. */
  askAgain: () => Promise<WatchRules>;
}

const NO_EVENTS: Chunks = {
  next: () => Promise.resolve(undefined),
  close: () => Promise.resolve(),
};

async function planOf(call: Call): Promise<ListPlan> {
  checkStatedSyntax(call);
  return OPERATIONS.watch.plan(call);
}

/** One request's list, under the rules that were last given. */
class RepeatedList implements live.LiveSource {
  constructor(
    private readonly incoming: Incoming,
    private readonly watched: Watched,
    private rules: WatchRules,
  ) {}

  async run(sharing: live.Sharing) {
    const { shaper } = this.incoming;
    const call = { ...callOf(this.rules.resource, this.incoming), ...sharing };
    const performed = await performAsJson(OPERATIONS.watch, call);
    const plan = performed.plan as ListPlan;
    const { page } = performed.outcome as PageOutcome;
    const body = jsonBody(page, performed.presenter, plan.listing.envelope);
    const reply = { status: 200, headers: headersFor('application/json'), body };
    const shaped = (await shaper?.reply('page', reply)) ?? reply;
    if (shaped !== reply) return { body: shaped.body as Buffer };
    return { body, request: { policy: plan.policy, params: call.params } };
  }

  async recheck(): Promise<void> {
    const rules = await this.watched.askAgain();
    if (rules.own) await planOf(callOf(rules.own, this.incoming));
    this.rules = rules;
    this.incoming.resource = rules.resource;
  }

  /** The body that the request would have got. */
  async problemOf(error: unknown): Promise<Buffer> {
    const { incoming } = this;
    try {
      const problem = this.replyFor(error);
      return ((await incoming.shaper?.reply('problem', problem)) ?? problem).body as Buffer;
    } catch {
      // `onError` or `shape.problem` has failed too.
      return internalError().body as Buffer;
    }
  }

  private replyFor(error: unknown): Reply {
    try {
      return problemFor(error, this.watched.model, this.incoming);
    } catch {
      (this.rules.resource.policy.options.onError ?? console.error)(error);
      return internalError();
    }
  }
}

/** Takes a place among the watchers, and makes the first run while a failure can still have a status. */
async function open(incoming: Incoming, rules: WatchRules, watched: Watched): Promise<Chunks> {
  const { limits, options } = (rules.own ?? rules.resource).policy;
  const { throttleMs = 100, pollMs = 2000, recheckMs = 60_000 } = options.live ?? {};
  const { subscribe } = loadLive();
  const stop = new AbortController();
  const { signal } = stop;
  const leave = watched.watchers.admit({ close }, limits);
  const end = () => {
    leave();
    incoming.signal?.removeEventListener('abort', end);
    stop.abort();
  };
  async function close(): Promise<void> {
    end();
    await starting.catch(() => undefined);
  }
  if (incoming.signal?.aborted) end();
  else incoming.signal?.addEventListener('abort', end);

  const list = new RepeatedList(incoming, watched, rules);
  const { onError } = options;
  const starting = subscribe(list, { throttleMs, pollMs, recheckMs, onError, signal });
  const subscription = await starting.catch((error: unknown) => {
    // A stream that is closed as it starts is one with no events.
    const wasClosed = signal.aborted && !(error instanceof ApiQueryError && error.status < 500);
    end();
    if (!wasClosed) throw error;
  });
  return new EventStream({
    next: async () => subscription?.next(),
    problemOf: (error) => list.problemOf(error),
    close,
    closed: signal,
  });
}

export async function watchReply(
  incoming: Incoming,
  rules: WatchRules,
  watched: Watched,
): Promise<Reply> {
  const { resource, own } = rules;
  incoming.resource = resource;
  if (incoming.method === 'QUERY')
    incoming.longQuery = await readLongQuery(incoming, resource.policy);
  const { ignored } = await planOf(callOf(resource, incoming));
  if (own) await planOf(callOf(own, incoming));
  const headers = {
    ...headersFor(EVENT_STREAM, ignored),
    // Compression and nginx would hold events back.
    'Cache-Control': 'no-cache, no-transform',
    'X-Accel-Buffering': 'no',
  };
  const body = incoming.method === 'HEAD' ? NO_EVENTS : await open(incoming, rules, watched);
  return { status: 200, headers, body };
}
