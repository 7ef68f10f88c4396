/** The bodies that a client may send. */
import type { Schema } from 'mongoose';
import { ANY_KEY } from '../../ir/path-set';
import { OPERATIONS } from '../../plan/write/json-patch';
import { mappingOf } from '../../plan/write/body-node';
import { barePolicy, type Policy } from '../../policy/policy';
import { isSettableVirtual, managedPaths, WriteRules } from '../../policy/write-rules';
import type { Field, ObjectType } from '../../schema/field';
import { schemaInfoOf } from '../../schema/schema-cache';
import { type AnyModel, isPlainObject, joinPath } from '../../util/objects';
import { bodyExamples } from './examples';
import { orNull } from './responses';
import { type JsonSchema, listOf, shownSchema } from './values';

type Purpose = 'create' | 'replace' | 'patch';

interface Walk {
  rules: WriteRules;
  policy: Policy;
  /** A patch needs no path, and may unset any. */
  purpose: Purpose;
  isUnnamed: ((keys: readonly string[]) => boolean) | undefined;
  /** The shapes, and the bases of discriminators, that lead here. */
  above: (ObjectType | Schema)[];
  /** Among discriminators: the one that is described, and how many keys lead to it. */
  owner?: { schema: Schema; depth: number } | undefined;
  /** The nearest schemas that declare the paths here, and how many keys lead to them. */
  declaring?: { schemas: Schema[]; depth: number } | undefined;
}

/** A function may allow any path for some record, so all that are not hidden are described. */
function describedRules({ view, options }: Policy): WriteRules {
  const { writable } = options;
  if (typeof writable !== 'function') return new WriteRules(view, options);
  const stored = [...(view.schemaInfo.root.shape?.fields ?? [])]
    .filter(
      ([name, { kind }]) =>
        kind !== 'virtual' && name !== '_id' && !view.rules.hidden.covers([name]),
    )
    .map(([name]) => name);
  let onCreate: readonly string[] = [];
  try {
    onCreate = writable(undefined);
  } catch {
    // An endpoint that only updates may count on a record.
  }
  return new WriteRules(view, { ...options, writable: [stored, onCreate].flat() });
}

function valueSchema(field: Field, keys: string[], walk: Walk): JsonSchema {
  if (field.depth > 0)
    return listOf(
      valueSchema({ ...field, depth: field.depth - 1 }, keys, { ...walk, purpose: 'create' }),
    );
  if (field.kind === 'map' && field.value)
    return {
      type: 'object',
      additionalProperties: orNull(valueSchema(field.value, [...keys, ANY_KEY], walk)),
    };
  return field.kind === 'object' && field.shape
    ? objectSchema(field.shape, keys, walk)
    : shownSchema(field);
}

/** An object with discriminators is one of their shapes, told apart by the key. */
function objectSchema(shape: ObjectType, parent: string[], given: Walk): JsonSchema {
  const [base, ...children] = shape.schemas;
  const key = children.length > 0 ? base && mappingOf(base)?.key : undefined;
  if (given.above.includes(shape) || (base && given.above.includes(base)))
    return { type: 'object', additionalProperties: true };
  const walk = base ? { ...given, owner: undefined } : given;
  if (!base || key === undefined || walk.purpose === 'patch')
    return shapeSchema(shape, parent, walk);

  const formOf = (schema: Schema) =>
    shapeSchema((schema !== base && schemaInfoOf(schema).root.shape) || shape, parent, {
      ...walk,
      above: [...walk.above, base],
      owner: { schema, depth: parent.length },
    });
  const keys = [...parent, key];
  const forced = walk.rules.forcedValues.find(([path]) => path === keys.join('.'));
  if (forced) return formOf(children.find((one) => mappingOf(one)?.value === forced[1]) ?? base);
  // With no key, a new record is of the base, and a stored one stays what it is.
  if (!walk.rules.isWritable(keys) || walk.isUnnamed?.(keys))
    return walk.purpose === 'create' ? formOf(base) : { anyOf: shape.schemas.map(formOf) };
  const keyed = (schema: Schema): JsonSchema => {
    const { properties, required = [] } = formOf(schema);
    const value = mappingOf(schema)?.value;
    const isBase = schema === base;
    return {
      type: 'object',
      properties: { ...properties, [key]: isBase ? { type: 'null' } : { const: value } },
      required: isBase ? required : [...new Set([key, ...required])],
    };
  };
  return { oneOf: (shape.fields.get(key)?.required ? children : shape.schemas).map(keyed) };
}

function shapeSchema(shape: ObjectType, parent: string[], walk: Walk) {
  const { rules, policy, owner } = walk;
  const isPatch = walk.purpose === 'patch';
  const isAnothers = (name: string) =>
    owner?.schema.pathType(joinPath(parent.slice(owner.depth).join('.'), name)) ===
    'adhocOrUndefined';
  const declaring =
    shape.schemas.length > 0 ? { schemas: shape.schemas, depth: parent.length } : walk.declaring;
  const declared = (keys: string[]) =>
    declaring?.schemas
      .map((schema) => schema.paths[keys.slice(declaring.depth).join('.')])
      .find(Boolean);
  const managed = shape.schemas.flatMap((schema: Schema) => managedPaths(schema));
  const members = [...shape.fields].flatMap(([name, field]) => {
    const keys = [...parent, name];
    if (
      field.kind === 'virtual' ||
      !rules.leadsToWritable(keys) ||
      rules.stamped.covers(keys) ||
      managed.includes(name) ||
      isAnothers(name) ||
      walk.isUnnamed?.(keys)
    )
      return [];
    const value = valueSchema(field, keys, { ...walk, declaring, above: [...walk.above, shape] });
    const schema = {
      ...(field.required ? value : orNull(value)),
      ...bodyExamples(field, declared(keys)),
      ...(policy.view.rules.hidden.covers(keys) && { writeOnly: true }),
      ...(field.description && { description: field.description }),
    };
    return [{ name, schema, isRequired: !isPatch && field.required && !field.hasDefault }];
  });
  const virtuals = shape.schemas
    .flatMap((schema) =>
      Object.keys(schema.virtuals).filter((name) => isSettableVirtual(schema, name)),
    )
    .filter(
      (name) => !name.includes('.') && !isAnothers(name) && rules.isWritable([...parent, name]),
    );
  const required = members.filter(({ isRequired }) => isRequired).map(({ name }) => name);
  return {
    type: 'object',
    properties: {
      ...Object.fromEntries(members.map(({ name, schema }) => [name, schema])),
      ...Object.fromEntries(virtuals.map((name) => [name, {}])),
    },
    ...(required.length > 0 && { required }),
  };
}

export function bodySchemaOf(
  policy: Policy,
  purpose: Purpose,
  isUnnamed?: Walk['isUnnamed'],
): JsonSchema {
  const { shape } = policy.view.schemaInfo.root;
  return shape
    ? objectSchema(shape, [], {
        rules: describedRules(policy),
        policy,
        purpose,
        isUnnamed,
        above: [],
      })
    : {};
}

/** A body that may set every path of a schema, such as an action's input. */
export function inputSchemaOf(schema: Schema, model: AnyModel): JsonSchema {
  const schemaInfo = schemaInfoOf(schema);
  const writable = [...(schemaInfo.root.shape?.fields ?? [])]
    .filter(([name, { kind, hasDefault }]) => kind !== 'virtual' && !(name === '_id' && hasDefault))
    .map(([name]) => name);
  return bodySchemaOf({ ...barePolicy(model, schemaInfo), options: { writable } }, 'create');
}

/** Marks the top-level paths of a document that no body can set. */
export function withReadOnly(document: JsonSchema, policy: Policy): JsonSchema {
  const { options } = policy;
  if (!options.operations || !options.writable || !isPlainObject(document.properties))
    return document;
  const rules = describedRules(policy);
  const marked = Object.entries(document.properties).map(([name, schema]) => [
    name,
    rules.leadsToWritable([name]) && !rules.stamped.covers([name])
      ? schema
      : { ...(schema as JsonSchema), readOnly: true },
  ]);
  return { ...document, properties: Object.fromEntries(marked) as unknown };
}

export const JSON_PATCH = listOf({
  type: 'object',
  properties: {
    op: { type: 'string', enum: OPERATIONS },
    path: { type: 'string' },
    from: { type: 'string' },
    value: {},
  },
  required: ['op', 'path'],
});
