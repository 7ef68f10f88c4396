/** An API as a Fastify plugin. Fastify is only ever passed in, never imported. */

import { type FastifyReplyLike, sendByFastify } from '../http/adapters/fastify-reply';
import { type ListRequest, replyTo } from '../http/adapters/node';
import { segmentsOf } from '../http/incoming';
import type { Responder } from '../http/responders';
import type { PlainObject } from '../util/objects';
import { routeSchemaOf } from './fastify-schema';
import { describeAll } from './openapi';
import type { Registry } from './registry';

/** What is used of a Fastify instance. */
interface Scope {
  prefix: string;
  supportedMethods?: string[];
  removeAllContentTypeParsers(): unknown;
  addContentTypeParser(
    type: string,
    parse: (request: unknown, stream: unknown, done: (error: null, body: unknown) => void) => void,
  ): unknown;
  route(options: object): unknown;
}

/** What `app.register` takes. */
export type FastifyPlugin = (app: object) => Promise<void>;

/** Fastify 4 does not list its own. */
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** Paths that differ only in the names of their parameters are one route. */
const patternOf = (path: string) => path.replace(/\/[:{][^/]*/g, '/:');

/** They catch what the document leaves out, such as a URL with a slash at its end. */
function undescribedPaths({ mounts, settings }: Registry): string[] {
  const roots = mounts.flatMap(({ segments }) => segments.slice(0, 1));
  const paths = roots.flatMap((root) => [`/${root}`, `/${root}/*`]);
  return settings.openApi ? [...paths, '/openapi.json'] : paths;
}

export function fastifyPlugin(
  ofApi: Responder<[ListRequest]>,
  registryOf: () => Registry,
): FastifyPlugin {
  return async function mongooseApiQuery(app) {
    const scope = app as Scope;
    const registry = registryOf();
    const document = (await describeAll(registry)) as { paths: Record<string, PlainObject> };
    const basePath = segmentsOf(registry.settings.basePath ?? '').reduce(
      (path, one) => `${path}/${one}`,
      '',
    );
    const prefix = scope.prefix.replace(/\/$/, '');
    const base = prefix.endsWith(basePath) ? '' : basePath;
    // Fastify has matched the prefix, which may have parameters.
    const prefixDepth = segmentsOf(prefix + base).length;
    const responder: typeof ofApi = {
      ...ofApi,
      respond: (incoming, args) => ofApi.respond(Object.assign(incoming, { prefixDepth }), args),
    };

    async function handler(
      request: ListRequest,
      res: FastifyReplyLike & { callNotFound(): void },
    ): Promise<unknown> {
      const reply = await replyTo(responder, request, res);
      if (reply) await sendByFastify(reply, res, request.method === 'HEAD');
      else res.callNotFound();
      return res;
    }

    // The body is read once the caller is known, under the limits of the resource.
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_, stream, done) => {
      done(null, stream);
    });

    // Every method has a route, so that a wrong one gets a 405 and not Fastify's 404.
    const methods = scope.supportedMethods ?? METHODS;
    const items = new Map(Object.entries(document.paths));
    const taken = new Set([...items.keys()].map(patternOf));
    for (const path of undescribedPaths(registry)) {
      if (!taken.has(patternOf(path))) items.set(path, {});
      taken.add(patternOf(path));
    }
    for (const [path, item] of items) {
      const route = {
        url: base + path.replace(/\{(\w+)\}/g, ':$1'),
        exposeHeadRoute: false,
        handler,
      };
      const described = methods.filter((method) => method.toLowerCase() in item);
      for (const method of described) {
        // Only @fastify/swagger gets the schema. Fastify would validate and serialize by it.
        const swaggerTransform = ({ schema }: { schema?: object }) => ({
          schema: { ...routeSchemaOf(item, method.toLowerCase(), document), ...schema },
        });
        scope.route({ ...route, method, config: { swaggerTransform } });
      }
      const others = methods.filter((method) => !described.includes(method));
      scope.route({ ...route, method: others, schema: { hide: true } });
    }
  };
}
