/** The bodies that a client may send. */
import type { Schema } from 'mongoose';
import { ANY_KEY } from '../../policy/path-set';
import { OPERATIONS } from '../../plan/write/json-patch';
import type { Policy } from '../../policy/policy';
import { isSettableVirtual, managedPaths, WriteRules } from '../../policy/write-rules';
import type { Field, ObjectType } from '../../schema/field';
import { isPlainObject } from '../../util/objects';
import { orNull } from './responses';
import { type JsonSchema, listOf, shownSchema } from './values';

interface Walk {
  rules: WriteRules;
  policy: Policy;
  /** A patch needs no path, and may unset any. */
  isPatch: boolean;
  above: ObjectType[];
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
      valueSchema({ ...field, depth: field.depth - 1 }, keys, { ...walk, isPatch: false }),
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

function objectSchema(shape: ObjectType, parent: string[], walk: Walk): JsonSchema {
  if (walk.above.includes(shape)) return { type: 'object', additionalProperties: true };
  const { rules, policy, isPatch } = walk;
  const managed = shape.schemas.flatMap((schema: Schema) => managedPaths(schema));
  const members = [...shape.fields].flatMap(([name, field]) => {
    const keys = [...parent, name];
    if (
      field.kind === 'virtual' ||
      !rules.leadsToWritable(keys) ||
      rules.stamped.covers(keys) ||
      managed.includes(name)
    )
      return [];
    const value = valueSchema(field, keys, { ...walk, above: [...walk.above, shape] });
    const schema = {
      ...(field.required ? value : orNull(value)),
      ...(policy.view.rules.hidden.covers(keys) && { writeOnly: true }),
      ...(field.description && { description: field.description }),
    };
    return [{ name, schema, isRequired: !isPatch && field.required && !field.hasDefault }];
  });
  const virtuals = shape.schemas
    .flatMap((schema) =>
      Object.keys(schema.virtuals).filter((name) => isSettableVirtual(schema, name)),
    )
    .filter((name) => !name.includes('.') && rules.isWritable([...parent, name]));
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

export function bodySchemaOf(policy: Policy, isPatch: boolean): JsonSchema {
  const { shape } = policy.view.schemaInfo.root;
  return shape
    ? objectSchema(shape, [], {
        rules: describedRules(policy),
        policy,
        isPatch,
        above: [],
      })
    : {};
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
