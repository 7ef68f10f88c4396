/** Leads a request to a resource and an operation, and answers it for its caller. */

import { answer, answerWithoutOperation, offered, type Overrides } from '../http/answer';
import { fitsSegment, type Incoming } from '../http/incoming';
import { problemFor } from '../http/problems';
import type { Reply } from '../http/reply';
import { nothingAtUrl } from '../http/resolver';
import { type Match, takesMethod, watchAmong } from '../http/routing';
import { watchReply, type WatchRules } from '../http/watch';
import { Watchers } from '../http/watchers';
import { OPERATIONS, offers } from '../resource/operations';
import { cached } from '../util/objects';
import { PendingAccess } from './access-rules';
import type { Caller } from './caller';
import { Visit } from './carry-out';
import type { Declared } from './declaration';
import { answerWithDocument, isDocumentUrl } from './openapi';
import type { Mount, Registry } from './registry';
import { inShape } from './shape';
import { type Trace, traced } from './tracing';

export type CallerOf = () => Caller | Promise<Caller>;

/** A URL of a resource, the routes that fit it, and those of them that are offered. */
interface Place extends Mount {
  given: readonly string[];
  matches: Match[];
  offered: Match[];
}

function placeOf({ mounts }: Registry, given: readonly string[]): Place | undefined {
  for (const mount of mounts) {
    const { declared, segments } = mount;
    if (!segments.every((segment, at) => fitsSegment(segment, given[at]))) continue;
    const matches = declared.router.match(given.slice(segments.length));
    if (matches.length === 0) continue;
    const base = declared.baseFor(OPERATIONS.get);
    if (!declared.operations.some((operation) => offers(base.policy, operation))) continue;
    return {
      declared,
      segments,
      parentAt: mount.parentAt,
      given,
      matches,
      offered: offered(matches, base),
    };
  }
  return undefined;
}

async function visitBelowParent(caller: Caller, { declared, given, parentAt = 0 }: Place) {
  const id = declared.parent && (await new Visit(caller, declared.parent).find(given[parentAt]));
  if (id === undefined) throw nothingAtUrl();
  return new Visit(caller, declared, id);
}

async function answerFor(
  caller: Caller,
  place: Place,
  match: Match,
  incoming: Incoming,
  trace: Trace,
) {
  const { declared, matches, parentAt } = place;
  const { operation } = match;
  const visit =
    parentAt === undefined ? new Visit(caller, declared) : await visitBelowParent(caller, place);
  const resource = (incoming.resource = await visit.resourceFor(operation));
  const isRepeatable = operation === OPERATIONS.list || operation === OPERATIONS.get;
  const pending = caller.preload(
    isRepeatable ? visit.reachedByHooks : caller.registry.beyond(declared),
  );
  if (pending) await pending;
  const overrides: Overrides = {
    carryOut(chosen, call) {
      trace.operation = chosen.name;
      return visit.carryOut(chosen, call);
    },
    rowRules: () => visit.rowRules(),
  };
  for (;;) {
    try {
      return await answer(matches, match, resource, incoming, visit.resourceFor, overrides);
    } catch (error) {
      // Each resource is asked once, so this ends.
      if (!isRepeatable || !(error instanceof PendingAccess)) throw error;
      await error.settled;
    }
  }
}

/** Each time that the rules are asked for, so are the caller and the parent. */
async function watchAt(place: Place, incoming: Incoming, callerOf: CallerOf): Promise<Reply> {
  const { declared, parentAt } = place;
  const first = await callerOf();
  async function rulesOf(caller: Caller): Promise<WatchRules> {
    const visit =
      parentAt === undefined ? new Visit(caller, declared) : await visitBelowParent(caller, place);
    const resource = await visit.resourceFor(OPERATIONS.watch);
    await caller.preload(caller.registry.beyond(declared));
    return { resource };
  }
  return watchReply(incoming, await rulesOf(first), {
    model: declared.model,
    watchers: cached(first.registry.watchers, declared.name, () => new Watchers()),
    askAgain: async () => rulesOf(await callerOf()),
  });
}

/** It gives nothing for a URL that is not the API's. `segments` are those after the API's prefix. */
export function respond(
  registry: Registry,
  incoming: Incoming,
  segments: readonly string[],
  callerOf: CallerOf,
): Reply | Promise<Reply> | undefined {
  const place = placeOf(registry, segments);
  if (!place)
    return isDocumentUrl(registry, segments)
      ? answerWithDocument(registry, incoming, callerOf)
      : undefined;
  // A proxy or a framework may have taken a prefix off, and nothing would tell.
  incoming.mayLackPrefix = true;
  const { shape } = place.declared.settings;
  if (!shape) return respondAt(place, incoming, callerOf);
  return inShape(shape, incoming, callerOf, (known) => respondAt(place, incoming, known));
}

/** Answers at a route that is already chosen, so that no id can lead to another. */
export function respondTo(
  declared: Declared,
  match: Match,
  incoming: Incoming,
  callerOf: CallerOf,
) {
  const { segments } = declared;
  const place = { declared, segments, given: segments, matches: [match], offered: [match] };
  return respondAt(place, incoming, callerOf);
}

function respondAt(place: Place, incoming: Incoming, callerOf: CallerOf): Reply | Promise<Reply> {
  const { declared } = place;
  const match =
    watchAmong(place.offered, incoming) ??
    place.offered.find((one) => takesMethod(one, incoming.method));
  // These say nothing of the records, and a browser's preflight comes with no credentials.
  if (!match) return answerWithoutOperation(place.offered, incoming.method);
  incoming.resource = declared.baseFor(match.operation);
  const trace: Trace = { resource: declared.name, operation: match.operation.name };
  return traced(trace, async () => {
    try {
      if (match.operation === OPERATIONS.watch) return await watchAt(place, incoming, callerOf);
      return await answerFor(await callerOf(), place, match, incoming, trace);
    } catch (error) {
      return problemFor(error, declared.model, incoming);
    }
  });
}
