import { isArray, type PlainObject } from '../../util/objects';
import { syntaxOf } from '../../syntax';
import { optionError } from '../../policy/check-options';
import { createEndpoint, type Endpoint, type HandlerOptions, type ListModel } from '../endpoint';
import { controlParameters } from './controls';
import { appParameters, filterParameters } from './filters';
import { visiblePaths } from './paths';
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
  paths: Record<string, { get: PlainObject }>;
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

function describeOperation(route: string, endpoint: Endpoint, schemas: Map<string, JsonSchema>) {
  const { policy, listsRows } = endpoint;
  const { modelName } = policy.view.model;
  const paths = visiblePaths(policy);
  const isDescribed = !listsRows || policy.source !== undefined;
  const name = modelName.replace(/[^\w.-]/g, '_') + (listsRows ? 'Row' : '');
  const item = refTo(register(schemas, name, documentSchema(isDescribed ? paths : [])));
  const inRoute = [...route.matchAll(/\{([^}]+)\}/g)].map(([, key]) => ({
    name: key,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  return {
    summary: `List ${modelName}`,
    description: syntaxOf(policy.options.syntax).wording.note,
    parameters: [
      ...inRoute,
      ...appParameters(policy),
      ...controlParameters(endpoint, paths),
      ...filterParameters(paths, policy),
    ],
    responses: describeResponses(endpoint, item, refTo(register(schemas, 'Problem', PROBLEM))),
  };
}

/**
 * Describes list endpoints in OpenAPI 3.1. Give each the options of its handler.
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
  const paths = Object.entries(routes).map(([given, target]) => {
    if (!given.startsWith('/')) throw optionError(`the route "${given}" must start with a slash`);
    const route = given.replace(/\/:(\w+)/g, '/{$1}');
    const [model, options] = (isArray(target) ? target : [target]) as [ListModel, HandlerOptions?];
    const operationId = register(operations, `list${inPascalCase(route)}`, route);
    return [
      route,
      {
        get: { operationId, ...describeOperation(route, createEndpoint(model, options), schemas) },
      },
    ];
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
