import { fetchAdapter } from '../http/adapters/fetch';
import { type ListRequest, nodeHandler } from '../http/adapters/node';
import { type Incoming, pathOfUrl, segmentsOf } from '../http/incoming';
import type { OpenApiDocument } from '../http/openapi/document';
import type { Responder } from '../http/responders';
import type { Watchers } from '../http/watchers';
import type { AnyModel } from '../util/objects';
import { Caller } from './caller';
import type { ApiSettings, ResourceSettings } from './declaration';
import { fastifyPlugin } from './fastify';
import { localApi } from './local';
import { describeFor } from './openapi';
import { type Entry, Registry } from './registry';
import { respond } from './responder';
import type * as tools from './tools';
import type * as typed from './types/api';
import type { Tool, ToolOptions } from './types/tools';

/** The segments after the option `basePath`. Undefined for a URL outside it. */
function segmentsAfter(basePath: string | undefined, incoming: Incoming): string[] | undefined {
  const segments = segmentsOf(pathOfUrl(incoming.url));
  if (incoming.prefixDepth !== undefined) return segments.slice(incoming.prefixDepth);
  if (!basePath) return segments;
  const prefix = segmentsOf(basePath);
  return prefix.every((part, at) => part === segments[at])
    ? segments.slice(prefix.length)
    : undefined;
}

/** An API, in loose types. */
export class Api {
  private readonly entries: Entry[] = [];
  private readonly watchers = new Map<string, Watchers>();
  private checked: Registry | undefined;

  private readonly responder: Responder<[request: unknown, ...rest: unknown[]]> = {
    isPrivate: true,
    respond: async (incoming, [request]) => {
      const { registry } = this;
      const { basePath, context } = registry.settings;
      const segments = segmentsAfter(basePath, incoming);
      const callerOf = async () => new Caller(registry, await context?.(request));
      return segments && (await respond(registry, incoming, segments, callerOf));
    },
  };

  readonly handler = nodeHandler<ListRequest>(this.responder);
  readonly fetch = fetchAdapter<unknown[]>(this.responder);
  readonly fastify = fastifyPlugin(this.responder, () => this.registry);

  constructor(private readonly settings: ApiSettings) {}

  /** Checked on first use, when every model is registered. */
  private get registry(): Registry {
    return (this.checked ??= new Registry(this.settings, this.entries, this.watchers));
  }

  resource(name: string, model: AnyModel, settings: ResourceSettings): this {
    this.entries.push([name, model, settings]);
    this.checked = undefined;
    return this;
  }

  as(context: unknown) {
    return localApi(this.registry, context);
  }

  async openApi(context: unknown): Promise<OpenApiDocument> {
    return describeFor(new Caller(this.registry, context));
  }

  async tools(context: unknown, options?: ToolOptions): Promise<Tool[]> {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- Loaded on first use, and `import()` fails in Jest.
    const { toolsFor } = require('./tools') as typeof tools;
    return toolsFor(new Caller(this.registry, context), options);
  }

  async close(): Promise<void> {
    await Promise.all([...this.watchers.values()].map((ofResource) => ofResource.close()));
  }

  async ready(): Promise<void> {
    await Promise.resolve(this.registry);
  }
}

/**
 * Declares a whole API. Each model's `get` access holds wherever a reference leads to it.
 *
 * @example
 * const api = defineApi({ context: userOf }).resource('tickets', Ticket, { access: true });
 * app.use('/api', api.handler);
 */
export function defineApi<Context = undefined>(
  options?: typed.ApiOptions<Context>,
): typed.Api<Context>;
export function defineApi(settings: object = {}): unknown {
  return new Api(settings);
}
