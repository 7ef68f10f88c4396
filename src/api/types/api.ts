/** The public face of an api. The class behind it is loosely typed. */

import type { LocalApi } from '../../client/types/calls';
import type { OwnRecord, ValuesAt } from '../../client/types/declared';
import type { NodeHandler } from '../../http/adapters/node';
import type { OpenApiDocument, OpenApiOptions } from '../../http/openapi/document';
import type { ResourceOperation } from '../../policy/options';
import type {
  Awaitable,
  DocumentOf,
  OwnPathOf,
  ReachablePathOf,
  RecordOf,
  StoredOf,
  TypedModel,
  VirtualsOf,
} from './model';
import type {
  ActionsOption,
  ComputedOption,
  ExactGrant,
  FixedOptions,
  GrantIn,
  Sent,
  Verdict,
} from './options';
import type { Tool, ToolOptions } from './tools';

/* eslint-disable @typescript-eslint/no-explicit-any -- Each framework has its own request and instance. */
type FrameworkRequest = any;
type FastifyPlugin = (instance: any, options: any) => Promise<void>;
/* eslint-enable @typescript-eslint/no-explicit-any */

/** The options of `defineApi`. */
export interface ApiOptions<Context> {
  /**
   * Says who is calling, once for each request. It gets the framework's own request; annotate the
   * parameter to have that checked. Throw `apiError(401, …)` to refuse.
   */
  context?: (request: FrameworkRequest) => Awaitable<Context>;
  /** Serves the caller's OpenAPI document at `/openapi.json`. */
  openApi?: OpenApiOptions;
  /** The prefix that the framework does not strip, such as `'/api'` on Next.js. */
  basePath?: string;
}

/** A `refPath` leads to several. */
type ReferencesOption = Readonly<Record<string, string | readonly string[]>>;

type ItemsOf<List> = List extends readonly (infer Item)[]
  ? Item
  : List extends (record: never) => readonly (infer Item)[]
    ? Item
    : never;

type Returned<Entry, Key extends string> =
  Entry extends Record<Key, (...parameters: never) => infer Result> ? Awaited<Result> : unknown;

type ComputedTypes<Given> = {
  -readonly [Name in keyof Given]: ItemsOf<Returned<Given[Name], 'values'>>;
};

type OrOwnRecord<Result, Doc> = unknown extends Result
  ? unknown
  : Result extends Doc
    ? OwnRecord
    : Result;

type ActionTypes<Given, Doc> = {
  -readonly [Name in keyof Given]: {
    on: Given[Name] extends { on: 'collection' } ? 'collection' : 'record';
    input: Given[Name] extends { input: infer Schema } ? Sent<Schema> : undefined;
    result: OrOwnRecord<Returned<Given[Name], 'run'>, Doc>;
    method: Given[Name] extends { method: infer Method } ? Method : undefined;
    path: Given[Name] extends { path: infer Path } ? Path : undefined;
  };
};

/**
 * An api. Its type holds the context, and each resource's name, record and options.
 *
 * @typeParam Resources - A `ResourceTypes` for each name.
 */
export interface Api<Context = unknown, Resources = unknown> {
  /** What `createClient<typeof api>` reads. It exists only in the type. */
  readonly '~resources'?: Resources;

  /**
   * Declares a resource at `/<name>`. Chain the calls, so that the api's type holds them all.
   *
   * @example
   * defineApi({ context }).resource('tickets', Ticket, {
   *   operations: ['list', 'get', 'create'],
   *   writable: ['title'],
   *   access: ({ context: { user } }) => ({ scope: { org: user.org }, set: { org: user.org } }),
   * });
   */
  resource<
    Name extends string,
    Model extends TypedModel,
    Granted extends Awaitable<Verdict<OwnPathOf<Model>, ReachablePathOf<Model> | ComputedName>> =
      true,
    Offered extends ResourceOperation = 'list' | 'get',
    Writable extends string = never,
    ComputedName extends string = never,
    Hidden extends string = never,
    const From = unknown,
    const Computed = unknown,
    ActionName extends string = never,
    Inputs = unknown,
    const Actions = unknown,
    Populate extends string = never,
    const References extends ReferencesOption = never,
    const DefaultFields extends readonly string[] | undefined = undefined,
    const DefaultPopulate extends readonly string[] | undefined = undefined,
    const Count = undefined,
    const Path = undefined,
    const Names = undefined,
  >(
    name: Name,
    model: Model,
    options: NoInfer<FixedOptions<Context, Model, keyof Resources, ComputedName, ActionName>> & {
      /**
       * Who may do what: `true`, or a function that gives `true` or rules to lay over the
       * resource's own. Anything falsy is a 403. The answer for `get` also governs the model
       * wherever a reference leads to it.
       */
      access:
        | true
        | ((request: {
            context: Context;
            operation: ResourceOperation | NoInfer<ActionName>;
          }) => Granted);
      /** What is offered. Default: `['list', 'get']`. With `[]`, only references reach the model. */
      operations?: readonly Offered[];
      /** The paths that a body may set; a parent covers its visible children. */
      writable?: readonly Writable[] | ((record: NoInfer<RecordOf<Model>>) => readonly Writable[]);
      /** Paths and computed values to hide from every caller. */
      hidden?: readonly Hidden[];
      /** Values that are worked out for each caller, once for a page. */
      computed?: ComputedOption<Context, NoInfer<Model>, ComputedName, From, Computed>;
      /** Routes of your own: `POST /:id/<name>`, or `/<name>` with `on: 'collection'`. */
      actions?: ActionsOption<Context, NoInfer<DocumentOf<Model>>, ActionName, Inputs, Actions>;
      /** The references that a caller may populate and filter through, such as `'project.lead'`. */
      populate?: readonly Populate[];
      /**
       * The resource that each reference leads to, which the type of an id does not say. It makes
       * a populated path's type exact, and `ready()` checks it against the schema.
       *
       * @example
       * refs: { project: 'projects', 'comments.author': 'people' }
       */
      refs?: References & NoInfer<Record<Exclude<keyof References, OwnPathOf<Model>>, never>>;
      defaultFields?: DefaultFields;
      defaultPopulate?: DefaultPopulate;
      count?: Count;
      path?: Path;
      names?: Names;
    } & NoInfer<ExactGrant<Granted, OwnPathOf<Model>>>,
  ): Api<
    Context,
    Resources &
      Record<
        Name,
        {
          record: StoredOf<Model>;
          virtuals: VirtualsOf<Model>;
          populate: Populate;
          references: [References] extends [never] ? unknown : References;
          defaultFields: DefaultFields;
          defaultPopulate: DefaultPopulate;
          count: Count;
          path: Path;
          names: Names;
          operations: Offered;
          writable: Writable | ItemsOf<ValuesAt<GrantIn<Granted>, 'writable'>>;
          hidden: Hidden;
          restricted: ItemsOf<ValuesAt<GrantIn<Granted>, 'hidden'>>;
          computed: ComputedTypes<Computed>;
          actions: ActionTypes<Actions, DocumentOf<Model>>;
        }
      >
  >;

  /**
   * Checks the whole declaration, as the first request would. A mistake is a `TypeError`.
   *
   * @example
   * await api.ready();
   */
  ready(): Promise<void>;

  /**
   * Ends every open stream of `watch`, and resolves once they are freed. Later requests are still served.
   *
   * @example
   * await api.close();
   */
  close(): Promise<void>;

  /**
   * Serves Express, Koa, NestJS and `node:http`.
   *
   * @example
   * app.use('/api', api.handler);
   */
  readonly handler: NodeHandler<FrameworkRequest>;

  /**
   * Serves Hono, Next.js and whatever else has `Request` and `Response`.
   *
   * @example
   * export const GET = api.fetch;
   */
  readonly fetch: (request: Request, ...rest: unknown[]) => Promise<Response>;

  /**
   * A Fastify plugin with real routes, so that its hooks and error handler work.
   *
   * @example
   * await app.register(api.fastify, { prefix: '/api' });
   */
  readonly fastify: FastifyPlugin;

  /**
   * The api for one caller, with no HTTP and under the same rules. Results are JSON, as a client
   * gets them. A refusal rejects with an error that has `status`, `code` and `issues`.
   *
   * @example
   * const { data } = await api.as({ user }).tickets.list({ where: { open: true } });
   */
  as(context: Context): LocalApi<Resources>;

  /**
   * An OpenAPI document of what one caller may do.
   *
   * @example
   * const document = await api.openApi({ user });
   */
  openApi(context: Context): Promise<OpenApiDocument>;

  /**
   * One caller's operations as tools for a language model, under the same rules. They only read,
   * unless `writes` is true.
   *
   * @example
   * const tools = await api.tools({ user });
   * const result = await tools.find(({ name }) => name === 'list_tickets')?.run({ limit: 5 });
   */
  tools(context: Context, options?: ToolOptions): Promise<Tool[]>;
}
