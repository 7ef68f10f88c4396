/** The last step of every handler, whatever its framework. */

import { ApiQueryError } from '../errors';
import { currentPolicyOf } from '../policy/policy';
import type { AnyModel } from '../util/objects';
import type { ListModel } from './endpoint';
import { refusal } from './problems';
import { ACCEPT_PATCH, type Reply } from './reply';

/**
 * Gives the function that waits for a handler's answer. It renders a refusal that came before there
 * was an endpoint, as from the `options` function, and adds the headers that no route decides.
 */
export function createFinisher(model: ListModel, options: unknown) {
  // A function may give each caller other records, which a shared cache must not pass on.
  const always = typeof options === 'function' && { 'Cache-Control': 'private' };
  return async <Answer extends Reply | undefined>(
    method: string,
    answer: () => Answer | Promise<Answer>,
  ): Promise<Answer | Reply> => {
    let reply: Answer | Reply;
    try {
      reply = await answer();
    } catch (error) {
      if (!(error instanceof ApiQueryError)) throw error;
      reply = refusal(error, { policy: currentPolicyOf(model as AnyModel) });
    }
    if (!reply) return reply;
    const forPatch = method === 'PATCH' && reply.status === 415 && ACCEPT_PATCH;
    return { ...reply, headers: { ...reply.headers, ...always, ...forPatch } };
  };
}

export type Finisher = ReturnType<typeof createFinisher>;
