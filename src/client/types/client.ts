/** What `createClient` takes and gives. */

import type { ActionRoute } from '../calls/transport';
import type { QueryStringOptions } from '../query';
import type { LocalApi, ResourceCalls } from './calls';
import type { ResourceTypes } from './declared';

/** Unknown where the type says nothing, as with no type argument. */
type ResourcesOf<Api> = unknown extends Api
  ? unknown
  : Api extends { readonly '~resources'?: infer Resources }
    ? Resources
    : unknown;

/* eslint-disable @typescript-eslint/no-explicit-any -- With no declaration, answers are as loose as `response.json()`. */
interface LooseTypes extends ResourceTypes {
  record: Record<string, any>;
  defaultFields: undefined;
  defaultPopulate: undefined;
  count: undefined;
  operations: 'list' | 'get' | 'create' | 'createMany' | 'update' | 'delete' | 'import' | 'watch';
}

type LooseCalls = ResourceCalls<unknown, LooseTypes> &
  Record<string, (...parameters: unknown[]) => Promise<any>>;
/* eslint-enable @typescript-eslint/no-explicit-any */

/** What `createClient<typeof api>` gives. With no type argument, any name compiles. */
export type Client<Api = unknown> =
  unknown extends ResourcesOf<Api> ? Record<string, LooseCalls> : LocalApi<ResourcesOf<Api>>;

/** What a resource has changed from the default routes and names. */
export interface ResourceRoutes {
  path?: string | undefined;
  names?: QueryStringOptions['names'];
  actions?: Readonly<Record<string, ActionRoute | undefined>> | undefined;
}

/** Each key is optional if its value has nothing that is required. */
type AsNeeded<Parts> = {
  [Key in keyof Parts as object extends Parts[Key] ? never : Key]: Parts[Key];
} & { [Key in keyof Parts]?: Parts[Key] };

/** A setting has to be repeated, unless it is the default. */
type Repeated<Key extends string, Declared, Default> = [Declared] extends [Default | undefined]
  ? Partial<Record<Key, Default>>
  : Record<Key, Declared>;

type PathForms<Path> = (Path & string) | `/${Path & string}`;

type ActionRoutes<Actions> = AsNeeded<{
  [Name in keyof Actions]: Actions[Name] extends {
    on: infer On;
    method: infer Method;
    path: infer Path;
  }
    ? ([Name, On] extends ['watch', 'collection'] ? { on: On } : { on?: On }) &
        Repeated<'method', Method, 'POST'> &
        Repeated<'path', Path, PathForms<On extends 'record' ? `:id/${Name & string}` : Name>>
    : never;
}>;

type RoutesOf<Resources> = AsNeeded<{
  [Name in keyof Resources]: Resources[Name] extends infer Types extends ResourceTypes
    ? [Types['operations'] | keyof Types['actions']] extends [never]
      ? object
      : Repeated<'path', Types['path'], PathForms<Name>> &
          Repeated<'names', Types['names'], undefined> &
          AsNeeded<{ actions: ActionRoutes<Types['actions']> }>
    : never;
}>;

type HeaderValues = Readonly<Record<string, string | undefined>> | Headers;

interface Connection {
  /** Sent with every request. A function is asked each time. */
  headers?: HeaderValues | (() => HeaderValues | PromiseLike<HeaderValues>) | undefined;
  /** Default: the global `fetch`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

/**
 * The options of `createClient`. The client cannot see the declaration at run time, so `routes` has
 * to repeat each `path`, `names` and action's `method` or `path` that is not the default.
 */
export type ClientOptions<Api = unknown> = Connection &
  (unknown extends ResourcesOf<Api>
    ? { routes?: Readonly<Record<string, ResourceRoutes | undefined>> | undefined }
    : AsNeeded<{ routes: RoutesOf<ResourcesOf<Api>> }>);

/** The options may be left out unless `routes` is needed. */
export type ClientArguments<Api> =
  object extends ClientOptions<Api>
    ? [options?: ClientOptions<Api>]
    : [options: ClientOptions<Api>];
