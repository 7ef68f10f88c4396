/** From an OpenAPI operation to the route schema that @fastify/swagger reads. */

import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { childOf } from '../util/paths';

interface Parameter {
  name: string;
  in: string;
  required?: boolean;
  description?: string;
  schema?: PlainObject;
  content?: Record<string, { schema?: PlainObject }>;
}

interface Described {
  parameters?: Parameter[];
  requestBody?: { content: PlainObject };
  responses?: Record<string, PlainObject>;
}

/**
 * A value with its references written out, as a plugin cannot add to the app's components. A schema
 * below three others is left open, which ends cycles and bounds the size.
 */
function inlined(value: unknown, document: object, depth = 0): unknown {
  if (isArray(value)) return value.map((item) => inlined(item, document, depth));
  if (!isPlainObject(value)) return value;
  const { $ref, ...rest } = value;
  if (typeof $ref !== 'string') {
    // A discriminator's mapping names components.
    const entries = Object.entries(value).filter(
      ([key, child]) => key !== 'discriminator' || childOf(child, 'propertyName') === undefined,
    );
    return Object.fromEntries(entries.map(([key, one]) => [key, inlined(one, document, depth)]));
  }
  const isSchema = $ref.startsWith('#/components/schemas/');
  if (isSchema && depth >= 3) return inlined(rest, document, depth);
  const target = $ref.split('/').slice(1).reduce<unknown>(childOf, document) as object;
  return inlined({ ...target, ...rest }, document, depth + Number(isSchema));
}

function objectOf(parameters: Parameter[], place: string): PlainObject | undefined {
  const here = parameters.filter((one) => one.in === place);
  if (here.length === 0) return undefined;
  const entries = here.map(({ name, description, schema, content = {} }): [string, object] => [
    name,
    { ...(schema ?? Object.values(content)[0]?.schema), ...(description && { description }) },
  ]);
  const required = here.filter((one) => one.required).map(({ name }) => name);
  return { type: 'object', properties: Object.fromEntries(entries), required };
}

function responseOf({ headers, ...response }: PlainObject): PlainObject {
  const entries = Object.entries((headers ?? {}) as Record<string, Parameter>).map(
    ([name, { description, schema }]): [string, object] => [name, { ...schema, description }],
  );
  return {
    ...response,
    ...(!response.content && { type: 'null' }),
    ...(entries.length > 0 && { headers: Object.fromEntries(entries) }),
  };
}

/** `item` is the document's entry for a path, and `method` one of its keys. */
export function routeSchemaOf(item: PlainObject, method: string, document: object): PlainObject {
  const described = inlined(item[method], document) as Described & PlainObject;
  const { parameters: own = [], requestBody, responses = {}, ...texts } = described;
  const parameters = [...(inlined(item.parameters ?? [], document) as Parameter[]), ...own];
  return {
    ...texts,
    // Its schemes are those of the API's own document, and the app's may lack them.
    security: undefined,
    params: objectOf(parameters, 'path'),
    querystring: objectOf(parameters, 'query'),
    headers: objectOf(parameters, 'header'),
    body: requestBody && { content: requestBody.content },
    response: Object.fromEntries(
      Object.entries(responses).map(([status, response]) => [status, responseOf(response)]),
    ),
  };
}
