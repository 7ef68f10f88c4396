import { optionError } from '../../policy/check-options';
import type { HandlerOptions } from '../../policy/options';
import { ALL_OPERATIONS, offers } from '../../resource/operations';
import { CompiledResource } from '../../resource/resource';
import { type AnyModel, isArray, type PlainObject } from '../../util/objects';
import type { ListModel } from '../resolver';
import { Components, inPascalCase, register } from './components';
import { shareRepeats } from './repeats';
import { describeResource, type PathItems } from './resource';
import { PROBLEM } from './responses';
import { RouteParts, type Site } from './route';
import type { JsonSchema } from './values';

/** OpenAPI's Info Object. */
export interface OpenApiInfo {
  title?: string;
  version?: string;
  description?: string;
  [more: string]: unknown;
}

/** The Info Object, and beside it what is said of the whole document. */
export interface OpenApiOptions extends OpenApiInfo {
  /** `'full'`: a parameter for each path and operator. `'compact'`: one for each path. */
  filters?: 'full' | 'compact';
  servers?: readonly { url: string; [more: string]: unknown }[];
  security?: readonly Record<string, readonly string[]>[];
  /** Added to the document's own, such as `securitySchemes`. */
  components?: Record<string, Record<string, PlainObject>>;
}

/** An OpenAPI 3.1 document, as plain JSON that is yours to add to. */
export interface OpenApiDocument {
  openapi: string;
  info: OpenApiInfo & { title: string; version: string };
  paths: Record<
    string,
    { get: PlainObject } & Partial<Record<'post' | 'put' | 'patch' | 'delete', PlainObject>>
  >;
  components: { schemas: Record<string, JsonSchema>; [more: string]: unknown };
  [more: string]: unknown;
}

/** The document around some paths. `describe` asks for a site for each of its routes. */
export function documentOf(
  options: OpenApiOptions,
  describe: (siteOf: (route: string, problem: JsonSchema) => Site) => PathItems[],
): OpenApiDocument {
  const { filters = 'full', servers, security, components: given, ...info } = options;
  if (!['full', 'compact'].includes(filters))
    throw optionError(`the option "filters" must be 'full' or 'compact'`);
  const components = new Components(filters === 'compact', given?.schemas);
  const names = new Map<string, string>();
  const items = describe((route, problem) => ({
    route,
    name: register(names, inPascalCase(route), route),
    components,
    problem: components.share('Problem', problem),
  }));
  const paths: PathItems = {};
  for (const [path, item] of items.flatMap((one) => Object.entries(one)))
    if (Object.keys(item).length > 0) paths[path] = { ...paths[path], ...item };
  const repeats = components.isCompact && shareRepeats(paths, given);
  const document = {
    openapi: '3.1.0',
    info: { title: 'API', version: '1.0.0', ...info },
    servers,
    security,
    paths,
    components: {
      ...given,
      schemas: Object.fromEntries(components.schemas),
      ...repeats,
    },
  };
  // A copy with no shared parts, so that a change to one stays there.
  return JSON.parse(JSON.stringify(document)) as OpenApiDocument;
}

function describeHandler(site: Site, model: AnyModel, options: HandlerOptions): PathItems {
  const listed = new CompiledResource(model, options, 'handler', true);
  const ofList = new RouteParts(site, listed);
  if (!listed.policy.options.operations) return { [site.route]: { get: ofList.list() } };
  const ofRecords = listed.listsRows
    ? new RouteParts(site, new CompiledResource(model, options, 'handler'))
    : ofList;
  return describeResource(
    site.route,
    ALL_OPERATIONS.filter((one) => offers(ofRecords.policy, one)).map((operation) => ({
      operation,
      parts: operation.answer === 'list' ? ofList : ofRecords,
    })),
  );
}

/**
 * Describes lists, and resources whose options have `operations`, in OpenAPI 3.1. Give each the options of its handler.
 *
 * @example
 * const document = openApi({ '/monsters': [Monster, { groups: true }], '/keepers': Keeper });
 * const small = openApi({ '/monsters': Monster }, { filters: 'compact', servers: [{ url: '/api' }] });
 */
export function openApi(
  routes: Readonly<Record<string, ListModel | readonly [ListModel, HandlerOptions?]>>,
  options: OpenApiOptions = {},
): OpenApiDocument {
  return documentOf(options, (siteOf) =>
    Object.entries(routes).map(([route, target]) => {
      if (!route.startsWith('/')) throw optionError(`the route "${route}" must start with a slash`);
      const [model, own] = (isArray(target) ? target : [target]) as [ListModel, HandlerOptions?];
      const site = siteOf(route.replace(/\/:(\w+)/g, '/{$1}'), PROBLEM);
      return describeHandler(site, model as AnyModel, own ?? {});
    }),
  );
}
