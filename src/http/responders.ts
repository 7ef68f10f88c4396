/** What the handlers do with a request, whatever framework brought it. */

import { ApiQueryError } from '../errors';
import { layersOfModel } from '../policy/layers';
import type { ResourceOperation } from '../policy/options';
import { checkImportable } from '../resource/imports';
import type { Operation } from '../resource/operation';
import { ALL_OPERATIONS, offers, OPERATIONS } from '../resource/operations';
import type { AnyModel } from '../util/objects';
import { answer, answerCall, callOf, type ResourceFor } from './answer';
import { fitsSegment, type Incoming, pathOfUrl, segmentsOf } from './incoming';
import { isRead } from './methods';
import { problemFor, wrongMethod } from './problems';
import type { Reply } from './reply';
import { checkWritable, createResolver, type OptionsSource } from './resolver';
import { type Match, Router, takesMethod, watchAmong } from './routing';
import { watchOfHandler } from './watch-rules';
import { type Watcher, Watchers } from './watchers';

/** What an `options` function of a resource handler gets after the request. */
export interface ResourceCall {
  operation: ResourceOperation;
  /** As in the URL, decoded. Undefined on the collection, and for the rows of an import. */
  id: string | undefined;
}

export interface Responder<Args extends unknown[]> {
  /** Whether each caller may get other records, which a shared cache must not pass on. */
  isPrivate: boolean;
  /** It gives nothing for a URL that is not its own, and throws what is neither a refusal nor an outage. */
  respond(incoming: Incoming, args: Args): Promise<Reply | undefined>;
}

export function listResponder<Args extends unknown[]>(
  model: AnyModel,
  options: OptionsSource<Args> | undefined,
): Responder<Args> {
  const resolve = createResolver(model, options);
  return {
    isPrivate: typeof options === 'function',
    async respond(incoming, args) {
      try {
        const resolved = resolve(OPERATIONS.list, args);
        const resource = (incoming.resource =
          resolved instanceof Promise ? await resolved : resolved);
        if (!isRead(incoming.method)) return wrongMethod(['GET', 'HEAD']);
        return await answerCall(OPERATIONS.list, callOf(resource, incoming), incoming);
      } catch (error) {
        return problemFor(error, model, incoming);
      }
    },
  };
}

const router = new Router(ALL_OPERATIONS);

/** The route for a method. With none, the options are those of a GET. */
const chosenOf = (matches: Match[], method: string) =>
  (matches.find((match) => takesMethod(match, method)) ??
    matches.find((match) => takesMethod(match, 'GET'))) as Match;

export function resourceResponder<Request, Rest extends unknown[]>(
  model: AnyModel,
  options: OptionsSource<[Request, ResourceCall, ...Rest]> | undefined,
): Responder<[Request, ...Rest]> & Watcher {
  const watchers = new Watchers();
  const resolve = createResolver(model, options);
  if (typeof options === 'object') checkWritable(model, options);
  if (typeof options !== 'function')
    checkImportable(
      options?.operations ?? layersOfModel(model).findLast((layer) => layer.operations)?.operations,
    );
  /** How many segments the option `path` had last time. */
  let depth: number | undefined;

  /** A function is told the route, and yet gives the `path` that settles it. So the likelier reading is tried first. */
  async function route(incoming: Incoming, resourceFor: ResourceFor) {
    const { method, url } = incoming;
    const segments = segmentsOf(pathOfUrl(url));
    const isForCollection = method === 'POST' || method === 'QUERY';
    const isDeeper = segments.length > (depth ?? (isForCollection ? Infinity : 0));
    const failures: unknown[] = [];
    for (const length of segments.length === 0 ? [0] : isDeeper ? [1, 0] : [0, 1]) {
      const matches = router.match(segments.slice(segments.length - length));
      const match = chosenOf(matches, method);
      try {
        const resolved = resourceFor(match.operation, match.id);
        incoming.resource = resolved instanceof Promise ? await resolved : resolved;
      } catch (error) {
        // A deeper URL is not this resource's to refuse.
        if (error instanceof ApiQueryError && segments.length > (depth ?? Infinity) + router.depth)
          return undefined;
        if (depth !== undefined) throw error;
        failures.push(error);
        continue;
      }
      const { path } = incoming.resource.policy.options;
      const prefix = path ? segmentsOf(path) : [];
      depth = prefix.length;
      const fits = prefix.every((part, at) => fitsSegment(part, segments[at]));
      if (!fits || segments.length > depth + router.depth) return undefined;
      if (segments.length !== depth + length) continue;
      // Only options that name `watch` lead to a call for it, which an older function would not expect.
      if (watchAmong(matches, incoming) && offers(incoming.resource.policy, OPERATIONS.watch))
        return watchOfHandler(model, incoming.resource, incoming, resourceFor, watchers);
      return await answer(matches, match, incoming.resource, incoming, resourceFor);
    }
    if (failures.length > 0) throw failures[0];
    return undefined;
  }

  return {
    isPrivate: typeof options === 'function',
    close: () => watchers.close(),
    async respond(incoming, [request, ...rest]) {
      const resourceFor = (operation: Operation, id: string | undefined) =>
        resolve(operation, [
          request,
          { operation: operation.name as ResourceOperation, id },
          ...rest,
        ]);
      try {
        return await route(incoming, resourceFor);
      } catch (error) {
        return problemFor(error, model, incoming);
      }
    },
  };
}
