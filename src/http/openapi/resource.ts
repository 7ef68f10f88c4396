/** The operations of a resource other than its list. */

import type { ResourceOperation } from '../../policy/options';
import { syntaxOf } from '../../syntax';
import type { PlainObject } from '../../util/objects';
import type { Endpoint } from '../endpoint';
import { PROBLEM_TYPE } from '../problems';
import { operationsOf } from '../resource/routing';
import { bodySchemaOf, JSON_PATCH } from './bodies';
import { type JsonSchema, listOf, type Parameter } from './values';

const FAILURES = {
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

type Status = keyof typeof FAILURES;

const OF_BODY: Status[] = [403, 409, 413, 415, 422];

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

/** The path items of a resource, by what follows its route. */
export function describeResource(
  endpoint: Endpoint,
  route: string,
  parts: ResourceParts,
): Record<string, Record<string, PlainObject>> {
  const { policy } = endpoint;
  const { name, item, problem, inRoute, selecting, filtering } = parts;
  const { dialect } = syntaxOf(policy.options.syntax);
  const offers = (operation: ResourceOperation) => operationsOf(endpoint).includes(operation);
  const { modelName } = policy.view.model;

  const text = (description: string) => ({ description, schema: { type: 'string' } });
  const answer = (description: string, schema: JsonSchema, headers?: object) => ({
    description,
    headers,
    content: { 'application/json': { schema } },
  });
  const record = answer('The record', item, { ETag: text('For If-Match and If-None-Match') });
  const created = (schema: JsonSchema) =>
    answer('Created', schema, { Location: text('The URL of a single new record') });
  const counted = answer('How many records were changed', {
    type: 'object',
    properties: { count: { type: 'integer' } },
    required: ['count'],
  });
  const body = (schema: JsonSchema, more?: object) => ({
    required: true,
    content: {
      'application/json': { schema },
      ...more,
      ...(policy.options.forms && { 'application/x-www-form-urlencoded': { schema } }),
    },
  });
  const input = () => parts.share('Input', bodySchemaOf(policy, false));
  const patch = () => parts.share('Patch', bodySchemaOf(policy, true));
  const patchBody = () =>
    body(patch(), {
      'application/merge-patch+json': { schema: patch() },
      'application/json-patch+json': { schema: JSON_PATCH },
    });
  const operation = (
    id: string,
    summary: string,
    parameters: Parameter[],
    successes: object,
    failures: Status[],
    requestBody?: object,
  ) => ({
    operationId: id + name,
    summary,
    parameters: [...inRoute, ...parameters],
    requestBody,
    responses: {
      ...successes,
      ...Object.fromEntries(
        [400 as const, ...failures, 503 as const].map((status) => [
          status,
          { description: FAILURES[status], content: { [PROBLEM_TYPE]: { schema: problem } } },
        ]),
      ),
    },
  });

  // A nested route may have an `id` of its own.
  const idName = inRoute.some((one) => one.name === 'id') ? 'recordId' : 'id';
  const onRecord = [
    { name: idName, in: 'path', required: true, schema: { type: 'string' } },
    ...selecting,
  ];
  const conditional = [
    ...onRecord,
    { name: 'If-Match', in: 'header', ...text('An ETag of the record') },
  ];
  const oneOrMany = (schema: JsonSchema) =>
    !offers('createMany')
      ? schema
      : offers('create')
        ? { oneOf: [schema, listOf(schema)] }
        : listOf(schema);
  const base = route.replace(/\/$/, '');
  const items: Record<string, Record<string, PlainObject | false>> = {
    [route]: {
      post:
        (offers('create') || offers('createMany')) &&
        operation(
          'create',
          `Create ${modelName}`,
          selecting,
          { 201: created(oneOrMany(item)) },
          OF_BODY,
          body(oneOrMany(input())),
        ),
      patch:
        offers('updateMany') &&
        operation(
          'updateMany',
          `Change every matching ${modelName}`,
          filtering,
          { 200: counted },
          OF_BODY,
          patchBody(),
        ),
      delete:
        offers('deleteMany') &&
        operation(
          'deleteMany',
          `Remove every matching ${modelName}`,
          filtering,
          { 200: counted },
          [],
        ),
    },
    [`${base}/{${idName}}`]: {
      get:
        offers('get') &&
        operation(
          'get',
          `Get one ${modelName}`,
          onRecord,
          { 200: record, 304: { description: 'Unchanged' } },
          [404],
        ),
      put:
        offers('update') &&
        operation(
          'replace',
          `${dialect.putMerges ? 'Change' : 'Replace'} one ${modelName}`,
          conditional,
          { 200: record, ...(policy.options.upsert && { 201: created(item) }) },
          [404, 412, ...OF_BODY],
          body(dialect.putMerges ? patch() : input()),
        ),
      patch:
        offers('update') &&
        operation(
          'update',
          `Change one ${modelName}`,
          conditional,
          { 200: record },
          [404, 412, ...OF_BODY],
          patchBody(),
        ),
      delete:
        offers('delete') &&
        operation(
          'delete',
          `Remove one ${modelName}`,
          conditional,
          { 200: answer('The record as it was', item) },
          [404, 412],
        ),
    },
  };
  if (dialect.bulkName && offers('createMany')) {
    const schema = {
      type: 'object',
      properties: { [dialect.bulkName]: listOf(input()) },
      required: [dialect.bulkName],
    };
    items[`${base}/${dialect.bulkName}`] = {
      post: operation(
        'createMany',
        `Create several of ${modelName}`,
        selecting,
        { 201: created(listOf(item)) },
        OF_BODY,
        body(schema),
      ),
    };
  }
  const offered = (methods: Record<string, PlainObject | false>) =>
    Object.fromEntries(
      Object.entries(methods).filter((entry): entry is [string, PlainObject] => entry[1] !== false),
    );
  return Object.fromEntries(
    Object.entries(items).map(([path, methods]) => [path, offered(methods)]),
  );
}
