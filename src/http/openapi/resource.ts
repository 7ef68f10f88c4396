/** The operations of a resource, as the table of operations describes them. */

import type { Policy } from '../../policy/policy';
import { EVENT_STREAM } from '../../resource/formats';
import type { Operation, Route } from '../../resource/operation';
import { syntaxOf } from '../../syntax';
import { cached, type PlainObject } from '../../util/objects';
import { bodySchemaOf } from './bodies';
import { jsonPatchExample } from './examples';
import { IMPORT_BODY, IMPORT_PARAMETERS, IMPORT_RESULT } from './imports';
import { failureOf } from './responses';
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

/** OpenAPI's Operation Object. */
export interface Description extends PlainObject {
  responses: Record<string, PlainObject>;
}

/** Descriptions by path and method. */
export type PathItems = Record<string, Record<string, Description>>;

export interface ResourceParts {
  policy: Policy;
  /** Such as `Monsters`. */
  name: string;
  problem: JsonSchema;
  inRoute: Parameter[];
  item(): JsonSchema;
  list(): Description;
  jsonPatch(): JsonSchema;
  /** `fields` and `populate`. */
  selecting(): Parameter[];
  filtering(): Parameter[];
  /** Puts a schema among the components, and gives the reference to it. */
  share(suffix: string, schema: JsonSchema): JsonSchema;
}

/** An operation under the resource that it runs with. */
export interface Offer {
  operation: Operation;
  parts: ResourceParts;
  /** Those of the resource that it answers with, if that is another. */
  shown?: Pick<ResourceParts, 'item' | 'selecting'>;
  /** Whether a path that a body may set must still go unnamed. */
  isUnnamed?: (keys: readonly string[]) => boolean;
  /** Adds what the table of operations does not say. */
  amend?: (description: Description) => Description;
}

/** One method on one path. Operations that differ only in their bodies share one. */
interface Endpoint {
  route: Route;
  offers: [Offer, ...Offer[]];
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
function oneOrMany({ offers }: Endpoint, schemaOf: (offer: Offer) => JsonSchema): JsonSchema {
  const forms = offers.map((offer) =>
    offer.operation.body === 'records' ? listOf(schemaOf(offer)) : schemaOf(offer),
  );
  return forms.length > 1 ? { oneOf: forms } : (forms[0] as JsonSchema);
}

const itemOf = ({ parts, shown = parts }: Offer) => shown.item();

function successesOf(endpoint: Endpoint): Description['responses'] {
  const { route } = endpoint;
  const [offer] = endpoint.offers;
  const { operation } = offer;
  const { options } = offer.parts.policy;
  if (operation.answer === 'count') return { 200: COUNTED };
  if (operation.answer === 'report')
    return { 200: answer('What has become of the rows', IMPORT_RESULT) };
  if (operation.body === 'record' || operation.body === 'records')
    return { 201: created(oneOrMany(endpoint, itemOf)) };
  const item = itemOf(offer);
  if (route.method === 'DELETE') return { 200: answer('The record as it was', item) };
  return {
    200: answer('The record', item, { ETag: text('For If-Match and If-None-Match') }),
    ...(route.method === 'GET' && { 304: { description: 'Unchanged' } }),
    ...(route.method === 'PUT' && options.upsert && { 201: created(item) }),
  };
}

function requestBodyOf(endpoint: Endpoint) {
  const { route, offers } = endpoint;
  const { policy } = offers[0].parts;
  const { dialect } = syntaxOf(policy.options.syntax);
  const { body } = offers[0].operation;
  if (!body) return undefined;
  if (body === 'file') return IMPORT_BODY;
  const merges = body === 'change' && (route.method === 'PATCH' || dialect.putMerges);
  const purpose = merges ? 'patch' : body === 'change' ? 'replace' : 'create';
  let schema = oneOrMany(endpoint, ({ parts, isUnnamed }) =>
    parts.share(merges ? 'Patch' : 'Input', bodySchemaOf(parts.policy, purpose, isUnnamed)),
  );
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
      'application/json-patch+json': {
        schema: offers[0].parts.jsonPatch(),
        example: jsonPatchExample(bodySchemaOf(policy, 'patch', offers[0].isUnnamed)),
      },
    }),
    ...(policy.options.forms && { 'application/x-www-form-urlencoded': { schema } }),
  };
  return { required: true, content };
}

const WATCHING =
  `With \`Accept: ${EVENT_STREAM}\` the answer is a stream of server-sent events. \`page\` has this JSON. ` +
  "Each `change` has `ids` in the page's order, the new or changed `records`, and the page's other keys. " +
  '`problem` has a refusal, and ends the stream.';

/** `list` and `watch` are one operation of OpenAPI, with a media type each. */
function describeList({ offers }: Endpoint): Description {
  const description = offers[0].parts.list();
  if (!offers.some(({ operation }) => operation.name === 'watch')) return description;
  const { 200: success = {}, 503: outage = {} } = description.responses;
  description.description = `${String(description.description)}\n\n${WATCHING}`;
  const isListed = offers.some(({ operation }) => operation.name === 'list');
  const events = { [EVENT_STREAM]: { schema: { type: 'string' } } };
  success.content = isListed ? Object.assign({}, success.content, events) : events;
  outage.description = `${String(outage.description)}, or the resource has too many watchers`;
  return description;
}

function describe(endpoint: Endpoint, idName: string | undefined): Description {
  const { route } = endpoint;
  const [{ operation, parts, shown = parts }] = endpoint.offers;
  if (operation.answer === 'list') return describeList(endpoint);
  const { policy } = parts;
  const failures = [400, ...operation.failures, 503].map((status): [number, PlainObject] => [
    status,
    failureOf(FAILURES[status] ?? 'Refused', parts.problem),
  ]);
  return {
    operationId: (route.id ?? operation.name) + parts.name,
    summary: route.summary(policy.view.model.modelName, policy),
    parameters: [
      ...parts.inRoute,
      ...(idName ? [{ name: idName, in: 'path', required: true, schema: { type: 'string' } }] : []),
      ...(operation.answer === 'count' ? parts.filtering() : []),
      ...(operation.body === 'file' ? IMPORT_PARAMETERS : []),
      ...(operation.controls.includes('fields') ? shown.selecting() : []),
      ...(operation.failures.includes(412)
        ? [{ name: 'If-Match', in: 'header', ...text('An ETag of the record') }]
        : []),
    ],
    requestBody: requestBodyOf(endpoint),
    responses: { ...successesOf(endpoint), ...Object.fromEntries(failures) },
  };
}

/** The path items of a resource's operations, by their whole paths. */
export function describeResource(base: string, offers: readonly Offer[]): PathItems {
  // A nested route may have an `id` of its own.
  const idName = base.includes('{id}') ? 'recordId' : 'id';
  const paths = new Map<string, Map<string, Endpoint>>([[base, new Map()]]);
  for (const offer of offers) {
    const { policy } = offer.parts;
    const { bulkName } = syntaxOf(policy.options.syntax).dialect;
    for (const route of offer.operation.routes) {
      if (route.isOffered && !(bulkName && route.isOffered(policy, bulkName))) continue;
      const tail = route.path.replace(':id', route.isOffered ? (bulkName ?? '') : `{${idName}}`);
      const methods = cached(
        paths,
        tail ? base.replace(/\/$/, '') + tail : base,
        () => new Map<string, Endpoint>(),
      );
      const known = methods.get(route.method);
      if (known) known.offers.push(offer);
      else methods.set(route.method, { route, offers: [offer] });
    }
  }
  const pathItemOf = (path: string, methods: Map<string, Endpoint>) =>
    Object.fromEntries(
      [...methods].map(([method, endpoint]) => {
        const description = describe(endpoint, path.includes(`{${idName}}`) ? idName : undefined);
        return [method.toLowerCase(), endpoint.offers[0].amend?.(description) ?? description];
      }),
    );
  return Object.fromEntries([...paths].map(([path, methods]) => [path, pathItemOf(path, methods)]));
}
