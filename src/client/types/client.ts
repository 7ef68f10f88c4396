import type { QueryStringOptions } from '../query';
import type { LocalApi } from './calls';

type ResourcesOf<Api> = Api extends { readonly '~resources'?: infer Resources } ? Resources : never;

/** What a resource has changed from the default routes and names. */
export interface ResourceRoutes {
  path?: string | undefined;
  names?: QueryStringOptions['names'];
  actions?: Readonly<Record<string, { method?: string; path?: string } | undefined>> | undefined;
}

type HeaderValues = Readonly<Record<string, string | undefined>> | Headers;

/** The options of `createClient`. */
export interface ClientOptions<Api = unknown> {
  /** Sent with every request. A function is asked each time. */
  headers?: HeaderValues | (() => HeaderValues | PromiseLike<HeaderValues>) | undefined;
  /** Default: the global `fetch`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** What each resource has changed from the defaults. */
  routes?: Partial<Record<unknown extends Api ? string : keyof ResourcesOf<Api>, ResourceRoutes>>;
}

/** What `createClient<typeof api>` gives. */
export type Client<Api = unknown> = LocalApi<ResourcesOf<Api>>;
