/** The operations of a resource other than its list, as the table of operations describes them. */

import type { Policy } from '../../policy/policy';
import type { Operation, Route } from '../../resource/operation';
import { syntaxOf } from '../../syntax';
import { cached, type PlainObject } from '../../util/objects';
import { PROBLEM_TYPE } from '../problems';
import { bodySchemaOf, JSON_PATCH } from './bodies';
import { type JsonSchema, listOf, type Parameter } from './values';

const FAILURES: Record<number, string> = {
  400: 'A parameter was refused, the body is malformed, or a limit is passed',
  403: 'The record would lie outside the scope',
  404: 'No record has this id',
  409: 'A duplicate key, a stale version, or a failed test',
  412: 'The record does not have the ETag of If-Match',
  413: 'The body is too large',
  415: 'The media type or charset is not accepted',
  422: 'A path or a value of the body was refused',
  503: 'The database did not answer in time',
};

export interface ResourceParts {
  /** Such as `Monsters`. */
  name: string;
  item: JsonSchema;
  problem: JsonSchema;
  inRoute: Parameter[];
  /** `fields` and `populate`. */
  selecting: Parameter[];
  filtering: Parameter[];
  /** Puts a schema among the components, and gives the reference to it. */
  share(suffix: string, schema: JsonSchema): JsonSchema;
}

/** One method on one path. Operations that differ only in their bodies share one. */
interface Endpoint {
  route: Route;
  operations: [Operation, ...Operation[]];
}

const text = (description: string) => ({ description, schema: { type: 'string' } });

const answer = (description: string, schema: JsonSchema, headers?: object) => ({
  description,
  headers,
  content: { 'application/json': { schema } },
});

const created = (schema: JsonSchema) =>
  answer('Created', schema, { Location: text('The URL of a single new record') });

const COUNTED = answer('How many records were changed', {
  type: 'object',
  properties: { count: { type: 'integer' } },
  required: ['count'],
});

/** One record or an array of them, whichever the operations take. */
function oneOrMany({ operations }: Endpoint, schema: JsonSchema): JsonSchema {
  const forms = operations.map(({ body }) => (body === 'records' ? listOf(schema) : schema));
  return forms.length > 1 ? { oneOf: forms } : (forms[0] as JsonSchema);
}

function successesOf(endpoint: Endpoint, { options }: Policy, item: JsonSchema): object {
  const { route, operations } = endpoint;
  const [operation] = operations;
  if (operation.answer === 'count') return { 200: COUNTED };
  if (operation.body === 'record' || operation.body === 'records')
    return { 201: created(oneOrMany(endpoint, item)) };
  if (route.method === 'DELETE') return { 200: answer('The record as it was', item) };
  return {
    200: answer('The record', item, { ETag: text('For If-Match and If-None-Match') }),
    ...(route.method === 'GET' && { 304: { description: 'Unchanged' } }),
    ...(route.method === 'PUT' && options.upsert && { 201: created(item) }),
  };
}

function requestBodyOf(endpoint: Endpoint, policy: Policy, parts: ResourceParts) {
  const { route, operations } = endpoint;
  const { dialect } = syntaxOf(policy.options.syntax);
  const { body } = operations[0];
  if (!body) return undefined;
  const merges = body === 'change' && (route.method === 'PATCH' || dialect.putMerges);
  const record = parts.share(merges ? 'Patch' : 'Input', bodySchemaOf(policy, merges));
  let schema = oneOrMany(endpoint, record);
  if (route.isOffered && dialect.bulkName)
    schema = {
      type: 'object',
      properties: { [dialect.bulkName]: schema },
      required: [dialect.bulkName],
    };
  const content = {
    'application/json': { schema },
    ...(route.method === 'PATCH' && {
      'application/merge-patch+json': { schema },
      'application/json-patch+json': { schema: JSON_PATCH },
    }),
    ...(policy.options.forms && { 'application/x-www-form-urlencoded': { schema } }),
  };
  return { required: true, content };
}

function describe(
  endpoint: Endpoint,
  idName: string | undefined,
  policy: Policy,
  parts: ResourceParts,
) {
  const { route, operations } = endpoint;
  const [operation] = operations;
  const failures = [400, ...operation.failures, 503].map((status): [number, object] => [
    status,
    { description: FAILURES[status], content: { [PROBLEM_TYPE]: { schema: parts.problem } } },
  ]);
  return {
    operationId: (route.id ?? operation.name) + parts.name,
    summary: route.summary(policy.view.model.modelName, policy),
    parameters: [
      ...parts.inRoute,
      ...(idName ? [{ name: idName, in: 'path', required: true, schema: { type: 'string' } }] : []),
      ...(operation.answer === 'count' ? parts.filtering : []),
      ...(operation.controls.includes('fields') ? parts.selecting : []),
      ...(operation.failures.includes(412)
        ? [{ name: 'If-Match', in: 'header', ...text('An ETag of the record') }]
        : []),
    ],
    requestBody: requestBodyOf(endpoint, policy, parts),
    responses: { ...successesOf(endpoint, policy, parts.item), ...Object.fromEntries(failures) },
  };
}

/** The path items of a resource's operations, by their whole paths. */
export function describeResource(
  policy: Policy,
  operations: readonly Operation[],
  base: string,
  parts: ResourceParts,
): Record<string, Record<string, PlainObject>> {
  const { bulkName } = syntaxOf(policy.options.syntax).dialect;
  // A nested route may have an `id` of its own.
  const idName = parts.inRoute.some((one) => one.name === 'id') ? 'recordId' : 'id';
  const paths = new Map<string, Map<string, Endpoint>>([[base, new Map()]]);
  for (const operation of operations.filter(({ answer: kind }) => kind !== 'list')) {
    for (const route of operation.routes) {
      if (route.isOffered && !(bulkName && route.isOffered(policy, bulkName))) continue;
      const tail = route.path.replace(':id', route.isOffered ? (bulkName ?? '') : `{${idName}}`);
      const methods = cached(
        paths,
        tail ? base.replace(/\/$/, '') + tail : base,
        () => new Map<string, Endpoint>(),
      );
      const known = methods.get(route.method);
      if (known) known.operations.push(operation);
      else methods.set(route.method, { route, operations: [operation] });
    }
  }
  const itemOf = (path: string, methods: Map<string, Endpoint>) =>
    Object.fromEntries(
      [...methods].map(([method, endpoint]) => [
        method.toLowerCase(),
        describe(endpoint, path.includes(`{${idName}}`) ? idName : undefined, policy, parts),
      ]),
    );
  return Object.fromEntries([...paths].map(([path, methods]) => [path, itemOf(path, methods)]));
}
