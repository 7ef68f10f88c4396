/** The rules of a handler's live list: the options of `list` and those of `watch` together. */

import { isDeepStrictEqual } from 'node:util';
import { failure } from '../errors';
import type { HandlerOptions, ReferenceOptions } from '../policy/options';
import { offers, OPERATIONS } from '../resource/operations';
import { LayeredResource, type Resource } from '../resource/resource';
import type { AnyModel } from '../util/objects';
import type { ResourceFor } from './answer';
import type { Incoming } from './incoming';
import type { Reply } from './reply';
import { watchReply, type WatchRules } from './watch';
import type { Watchers } from './watchers';

const optionsOf = ({ given }: LayeredResource) => Object.assign({}, ...given) as HandlerOptions;

/** The list, narrowed to what the options of `watch` let be seen. Fixed options are the same for both. */
function narrowed(listed: Resource, watched: Resource): Resource {
  if (!(listed instanceof LayeredResource && watched instanceof LayeredResource)) return listed;
  const [ofList, ofWatch] = [optionsOf(listed), optionsOf(watched)];
  const unlessSame = <Name extends keyof HandlerOptions>(name: Name) =>
    isDeepStrictEqual(ofList[name], ofWatch[name]) ? undefined : ofWatch[name];
  const references = unlessSame('references');
  return listed.with({
    scope: unlessSame('scope'),
    hidden: unlessSame('hidden'),
    ...(references && { references: inBoth(ofList.references, references) }),
  });
}

type References = NonNullable<HandlerOptions['references']>;

/** Under `output`, a later layer's `references` replace the earlier's. */
function inBoth(first: References = {}, second: References): References {
  const all: Record<string, ReferenceOptions> = { ...first };
  for (const [model, { scope, hidden = [] }] of Object.entries(second)) {
    const earlier = first[model] ?? {};
    all[model] = {
      scope: scope && earlier.scope ? { $and: [earlier.scope, scope] } : (scope ?? earlier.scope),
      hidden: [...(earlier.hidden ?? []), ...hidden],
    };
  }
  return all;
}

/** `listed` is what the options of `list` have just given. */
export async function watchOfHandler(
  model: AnyModel,
  listed: Resource,
  incoming: Incoming,
  resourceFor: ResourceFor,
  watchers: Watchers,
): Promise<Reply> {
  async function rulesWith(ofList: Resource): Promise<WatchRules> {
    const own = await resourceFor(OPERATIONS.watch, undefined);
    if (![ofList, own].every(({ policy }) => offers(policy, OPERATIONS.watch)))
      throw failure(403, 'not_allowed', '', 'You may not use the operation "watch"');
    return { resource: narrowed(ofList, own), own };
  }
  return watchReply(incoming, await rulesWith(listed), {
    model,
    watchers,
    askAgain: async () => rulesWith(await resourceFor(OPERATIONS.list, undefined)),
  });
}
