import { ERROR_CODES } from '../../errors';
import { isLeaf } from '../../schema/field';
import { syntaxOf } from '../../syntax';
import type { PageFigure } from '../../syntax/dialect';
import type { Resource } from '../../resource/resource';
import { MEDIA_TYPES } from '../../resource/formats';
import { PROBLEM_TYPE } from '../problems';
import type { VisiblePath } from './paths';
import { type JsonSchema, listOf, shownSchema } from './values';

const [TEXT, INTEGER, BOOLEAN] = [{ type: 'string' }, { type: 'integer' }, { type: 'boolean' }];

const object = (properties: Record<string, JsonSchema>, required: string[] = []) => ({
  type: 'object',
  properties,
  ...(required.length > 0 && { required }),
});

export const refTo = (name: string) => ({ $ref: `#/components/schemas/${name}` });

export function orNull(schema: JsonSchema): JsonSchema {
  const {
    type,
    anyOf,
    oneOf,
    enum: values,
  } = schema as { type?: string; anyOf?: object[]; oneOf?: object[]; enum?: unknown[] };
  if (schema.$ref) return { anyOf: [schema, { type: 'null' }] };
  if (oneOf) return { ...schema, oneOf: [...oneOf, { type: 'null' }] };
  if (anyOf) return { ...schema, anyOf: [...anyOf, { type: 'null' }] };
  return {
    ...schema,
    ...(type && { type: [type, 'null'] }),
    ...(values && { enum: [...values, null] }),
  };
}

/** Gives the schema of a populated record its last form. */
export type Populated = (schema: JsonSchema, reference: VisiblePath) => JsonSchema;

function elementSchema(node: VisiblePath, finish?: Populated): JsonSchema {
  const { children, values, referenced } = node;
  const { field } = node.at;
  if (field.kind === 'object') return documentSchema(children, finish);
  if (field.kind === 'map') {
    return { type: 'object', additionalProperties: values ? pathSchema(values, finish) : false };
  }
  const record = referenced && documentSchema(referenced, finish);
  const populated = record && (finish?.(record, node) ?? record);
  const virtual = field.reference?.virtual;
  if (virtual && populated)
    return virtual.count ? INTEGER : virtual.justOne ? populated : listOf(populated);
  return populated ? { anyOf: [shownSchema(field), populated] } : shownSchema(field);
}

function pathSchema(node: VisiblePath, finish?: Populated): JsonSchema {
  const { depth, kind, maybeArray, required, description } = node.at.field;
  let schema = maybeArray ? {} : elementSchema(node, finish);
  for (let level = 0; level < depth && !maybeArray && kind !== 'virtual'; level++) {
    schema = listOf(orNull(schema));
  }
  // A reference whose document is gone or out of scope is populated as null.
  const isNeverNull = (required === true && !node.referenced) || node.path === '_id';
  return { ...(isNeverNull ? schema : orNull(schema)), ...(description && { description }) };
}

/** No path is required, since `fields` can leave out any; and `toJSON` may add others. */
export function documentSchema(paths: VisiblePath[], finish?: Populated): JsonSchema {
  const shown = paths.filter(({ at, referenced }) => at.field.kind !== 'virtual' || referenced);
  if (shown.length === 0) return { type: 'object', additionalProperties: true };
  return object(Object.fromEntries(shown.map((node) => [node.name, pathSchema(node, finish)])));
}

/** It names the document's paths too, so that a generated type of "either" still has them. */
function groupSchema(paths: VisiblePath[], finish?: Populated): JsonSchema {
  const keyOf = (node: VisiblePath) =>
    isLeaf(node.at.field)
      ? orNull(shownSchema({ ...node.at.field, enum: undefined }))
      : pathSchema(node, finish);
  const shown = paths.filter(({ at, referenced }) => at.field.kind !== 'virtual' || referenced);
  return {
    ...object(Object.fromEntries(shown.map((node) => [node.name, keyOf(node)]))),
    additionalProperties: true,
    description: 'A group',
  };
}

export const issueSchema = (code: JsonSchema) =>
  object({ code, param: TEXT, message: TEXT, hint: TEXT, row: INTEGER }, [
    'code',
    'param',
    'message',
  ]);

/** A problem whose issues have these codes. */
export const problemSchema = (code: JsonSchema) =>
  object(
    {
      type: TEXT,
      title: TEXT,
      status: INTEGER,
      detail: TEXT,
      code: TEXT,
      issues: listOf(issueSchema(code)),
      moreIssues: INTEGER,
      count: INTEGER,
    },
    ['type', 'title', 'status', 'detail'],
  );

export const PROBLEM = problemSchema({ ...TEXT, enum: [...ERROR_CODES] });

const FACETS = {
  facets: {
    type: 'object',
    additionalProperties: listOf(object({ value: {}, count: INTEGER }, ['value', 'count'])),
  },
  facetsCapped: listOf(TEXT),
};

const SUMMARY = {
  summary: { type: 'object', additionalProperties: true, description: 'Functions of every match' },
};

function bodySchema(
  { policy, listsRows }: Resource,
  item: JsonSchema,
  paths: VisiblePath[],
  finish?: Populated,
) {
  const { syntax, count, envelope, groups } = policy.options;
  const data = listOf(groups ? { anyOf: [item, groupSchema(paths, finish)] } : item);
  if (envelope === false) return data;
  const { dialect } = syntaxOf(syntax);
  if (dialect.envelope === 'never' && !envelope) return data;
  const total = count !== false && { schema: INTEGER, isRequired: true };
  const cursor = !listsRows && { schema: orNull(TEXT), isRequired: !groups };
  const figures: Record<PageFigure, { schema: JsonSchema; isRequired: boolean } | false> = {
    count: { schema: INTEGER, isRequired: true },
    page: { schema: INTEGER, isRequired: true },
    perPage: { schema: INTEGER, isRequired: true },
    hasMore: { schema: BOOLEAN, isRequired: true },
    total,
    pages: total,
    totalCapped: typeof count === 'number' && { schema: BOOLEAN, isRequired: false },
    next: cursor,
    previous: cursor,
  };
  const present = Object.entries(dialect.figures).flatMap(([key, name]) => {
    const figure = figures[name];
    return figure ? [{ key, ...figure }] : [];
  });
  const page = object(
    {
      data,
      ...Object.fromEntries(present.map(({ key, schema }) => [key, schema])),
      ...(!policy.view.rules.facets.isEmpty && FACETS),
      ...(policy.options.summary && !listsRows && SUMMARY),
      ignored: listOf(object({ param: TEXT, hint: TEXT }, ['param'])),
    },
    ['data', ...present.filter(({ isRequired }) => isRequired).map(({ key }) => key)],
  );
  return dialect.envelope === 'always' || envelope ? page : { oneOf: [page, data] };
}

export const failureOf = (description: string, schema: JsonSchema) => ({
  description,
  content: { [PROBLEM_TYPE]: { schema } },
});

export function describeResponses(
  resource: Resource,
  item: JsonSchema,
  problem: JsonSchema,
  paths: VisiblePath[],
  finish?: Populated,
) {
  return {
    200: {
      // Listed under `content`, the other formats would make a generated client's result a union with text.
      description: `The results. With format or Accept, they can also be ${MEDIA_TYPES.csv[0]} or ${MEDIA_TYPES.ndjson[0]}`,
      headers: {
        ETag: { description: 'For If-None-Match, on JSON', schema: TEXT },
        'X-Ignored-Parameters': { description: 'The parameters that had no effect', schema: TEXT },
        Link: { description: 'The next, prev, first and last pages', schema: TEXT },
        'X-Total-Count': { description: 'How many results match', schema: INTEGER },
        'Content-Range': { description: 'As in items 0-9/25', schema: TEXT },
      },
      content: {
        [MEDIA_TYPES.json[0]]: { schema: bodySchema(resource, item, paths, finish) },
      },
    },
    304: { description: 'The page has the ETag that If-None-Match names' },
    400: failureOf('A parameter was refused', problem),
    503: failureOf('The database did not answer in time', problem),
  };
}
