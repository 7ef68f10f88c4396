import { controlNamed } from '../../plan/reader-context';
import { optionError } from '../../policy/check-options';
import type { HandlerOptions } from '../../policy/options';
import { ALL_OPERATIONS, offers, OPERATIONS } from '../../resource/operations';
import { CompiledResource, type Resource } from '../../resource/resource';
import { syntaxOf } from '../../syntax';
import type { ControlName } from '../../syntax/control-table';
import { type AnyModel, isArray, isPlainObject, type PlainObject } from '../../util/objects';
import type { ListModel } from '../resolver';
import { withReadOnly } from './bodies';
import { controlParameters } from './controls';
import { appParameters, filterParameters } from './filters';
import { visiblePaths } from './paths';
import { describeResource } from './resource';
import { describeResponses, documentSchema, PROBLEM, refTo } from './responses';
import type { JsonSchema } from './values';

/** OpenAPI's Info Object. */
export interface OpenApiInfo {
  title?: string;
  version?: string;
  description?: string;
  [more: string]: unknown;
}

/** An OpenAPI 3.1 document, as plain JSON that is yours to add to. */
export interface OpenApiDocument {
  openapi: string;
  info: OpenApiInfo & { title: string; version: string };
  paths: Record<
    string,
    { get: PlainObject } & Partial<Record<'post' | 'put' | 'patch' | 'delete', PlainObject>>
  >;
  components: { schemas: Record<string, JsonSchema> };
  [more: string]: unknown;
}

/** Stores a value under a name of its own, or under that of an equal one. */
function register<T>(taken: Map<string, T>, name: string, value: T, number = 1): string {
  const key = number > 1 ? `${name}${number}` : name;
  const isFree = !taken.has(key) || JSON.stringify(taken.get(key)) === JSON.stringify(value);
  if (!isFree) return register(taken, name, value, number + 1);
  taken.set(key, value);
  return key;
}

const inPascalCase = (text: string) =>
  text.replace(/(?:^|[^a-z\d])+([a-z\d]?)/gi, (_, letter: string) => letter.toUpperCase());

/** The path items of one route. `name` is its part of each operation's id. */
function describeRoute(
  route: string,
  name: string,
  resource: Resource,
  schemas: Map<string, JsonSchema>,
  ofRecords?: () => Resource,
): ReturnType<typeof describeResource> {
  const { policy, listsRows } = resource;
  const { modelName } = policy.view.model;
  const { dialect, wording } = syntaxOf(policy.options.syntax);
  const paths = visiblePaths(policy);
  const isDescribed = !listsRows || policy.source !== undefined;
  const share = (suffix: string, schema: JsonSchema) =>
    refTo(register(schemas, modelName.replace(/[^\w.-]/g, '_') + suffix, schema));
  const document = documentSchema(isDescribed ? paths : []);
  if (dialect.addsId && isPlainObject(document.properties))
    document.properties.id ??= document.properties[policy.options.idPath ?? '_id'];
  const item = listsRows ? share('Row', document) : share('', withReadOnly(document, policy));
  const problem = refTo(register(schemas, 'Problem', PROBLEM));
  const inRoute = [...route.matchAll(/\{([^}]+)\}/g)].map(([, key = '']) => ({
    name: key,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const controls = controlParameters(resource, paths);
  const named = (...wanted: ControlName[]) =>
    controls.filter((one) => wanted.some((control) => control === controlNamed(one.name, policy)));
  const filters = filterParameters(paths, policy);

  const list = {
    operationId: `list${name}`,
    summary: OPERATIONS.list.routes[0].summary(modelName),
    description: wording.note,
    parameters: [...inRoute, ...appParameters(policy), ...controls, ...filters],
    responses: describeResponses(resource, item, problem, isDescribed ? paths : []),
  };
  if (!policy.options.operations) return { [route]: { get: list } };
  if (listsRows && ofRecords) {
    const items = describeRoute(route, name, ofRecords(), schemas);
    if (offers(policy, OPERATIONS.list)) items[route] = { ...items[route], get: list };
    return items;
  }
  const filtering = [...appParameters(policy), ...named('q', 'filter', 'or', 's'), ...filters];
  const items = describeResource(
    policy,
    ALL_OPERATIONS.filter((one) => offers(policy, one)),
    route,
    {
      name,
      item,
      problem,
      inRoute,
      selecting: named('fields', 'omit', 'populate'),
      filtering,
      share,
    },
  );
  if (offers(policy, OPERATIONS.list)) items[route] = { get: list, ...items[route] };
  return items;
}

/**
 * Describes lists, and resources whose options have `operations`, in OpenAPI 3.1. Give each the options of its handler.
 *
 * @example
 * const document = openApi({ '/monsters': [Monster, { groups: true }], '/keepers': Keeper });
 */
export function openApi(
  routes: Readonly<Record<string, ListModel | readonly [ListModel, HandlerOptions?]>>,
  info: OpenApiInfo = {},
): OpenApiDocument {
  const schemas = new Map<string, JsonSchema>();
  const operations = new Map<string, string>();
  const paths = Object.entries(routes).flatMap(([given, target]) => {
    if (!given.startsWith('/')) throw optionError(`the route "${given}" must start with a slash`);
    const route = given.replace(/\/:(\w+)/g, '/{$1}');
    const [model, options] = (isArray(target) ? target : [target]) as [ListModel, HandlerOptions?];
    const name = register(operations, inPascalCase(route), route);
    return Object.entries(
      describeRoute(
        route,
        name,
        new CompiledResource(model as AnyModel, options ?? {}, 'handler', true),
        schemas,
        () => new CompiledResource(model as AnyModel, options ?? {}, 'handler'),
      ),
    ).filter(([, item]) => Object.keys(item).length > 0);
  });
  const document = {
    openapi: '3.1.0',
    info: { title: 'API', version: '1.0.0', ...info },
    paths: Object.fromEntries(paths) as unknown,
    components: { schemas: Object.fromEntries(schemas) },
  };
  // A copy with no shared parts, so that a change to one stays there.
  return JSON.parse(JSON.stringify(document)) as OpenApiDocument;
}
