/** The option `shape`: other forms of a resource's JSON, for a contract that is fixed. */

import { etagOf, joinTags } from '../http/etag';
import type { Incoming, Shaper } from '../http/incoming';
import { PROBLEM_TYPE } from '../http/problems';
import type { Reply } from '../http/reply';
import { isContainer } from '../plan/write/body';
import { optionError } from '../policy/check-options';
import { toJson } from '../util/json';
import type { ShapeSettings } from './declaration';
import type { CallerOf } from './responder';

const isOfType = ({ headers }: Reply, type: string) => headers['Content-Type']?.startsWith(type);

/** `If-Match` reads the first part of a record's tag, so that part stays. */
function tagOf(kind: string, tag: string, body: Buffer): string {
  // A page's must not start with the unshaped tag, or it would pass for that with a proxy's suffix.
  if (kind === 'page') return etagOf(tag + etagOf(body));
  return joinTags(tag.replace(/\..*/, '"'), etagOf(body));
}

/** It works on the finished JSON, so results are read as they are without it. */
function shaperOf(shape: ShapeSettings, context: unknown): Shaper {
  return {
    // What is no object is refused as it is, and a function that unpacks it would only throw.
    body: async (value) =>
      shape.body && isContainer(value) ? await shape.body(value, context) : value,

    async reply(kind, reply) {
      const reshape = shape[kind];
      const type = kind === 'problem' ? PROBLEM_TYPE : 'application/json';
      if (!reshape || !Buffer.isBuffer(reply.body) || !isOfType(reply, type)) return reply;
      const value = JSON.parse(reply.body.toString()) as { issues?: unknown[] };
      if (kind === 'problem') value.issues ??= [];
      const shaped: unknown = await reshape(value, context);
      if (shaped === undefined) throw optionError(`"shape.${kind}" must return a value`);

      const body = Buffer.from(toJson(shaped));
      const headers: Reply['headers'] = {
        ...reply.headers,
        'Content-Type': 'application/json; charset=utf-8',
      };
      if (headers.ETag) headers.ETag = tagOf(kind, headers.ETag, body);
      return { status: reply.status, headers, body };
    },
  };
}

/** What `respond` gives, in its shape. A problem that comes before the caller is known has no context. */
export async function inShape(
  shape: ShapeSettings,
  incoming: Incoming,
  callerOf: CallerOf,
  respond: (callerOf: CallerOf) => Reply | Promise<Reply>,
): Promise<Reply> {
  incoming.shaper = shaperOf(shape, undefined);
  const reply = await respond(async () => {
    const caller = await callerOf();
    incoming.shaper = caller.isLocal ? undefined : shaperOf(shape, caller.context);
    return caller;
  });
  const shaper = incoming.shaper as Shaper | undefined;
  return shaper?.reply('problem', reply) ?? reply;
}
