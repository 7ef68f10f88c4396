/** The input of an action, from the schema that checks it. */

import type { Schema } from 'mongoose';
import { type AnyModel, isArray, isPlainObject } from '../../util/objects';
import { inputSchemaOf } from './bodies';
import { type Components, register } from './components';
import { refTo } from './responses';
import type { JsonSchema } from './values';

interface Input {
  instanceOfSchema?: boolean;
  '~standard'?: { jsonSchema?: { input(options: { target: string }): JsonSchema } };
}

function standardSchemaOf(input: Input): JsonSchema {
  try {
    return input['~standard']?.jsonSchema?.input({ target: 'draft-2020-12' }) ?? {};
  } catch {
    // A library throws for what JSON Schema cannot say, such as a Date. Any value is then allowed.
    return {};
  }
}

function withReferences(value: unknown, change: (reference: string) => string): unknown {
  if (isArray(value)) return value.map((item) => withReferences(item, change));
  if (!isPlainObject(value)) return value;
  const entries = Object.entries(value).map(([key, child]) => [
    key,
    key === '$ref' && typeof child === 'string' ? change(child) : withReferences(child, change),
  ]);
  return Object.fromEntries(entries);
}

/** In a document, `#` is no longer the schema, so what it refers to moves among the components. */
function embedded(given: JsonSchema, name: string, { schemas }: Components): JsonSchema {
  const { $defs = {}, ...root } = { ...given, $schema: undefined } as JsonSchema;
  if (!JSON.stringify(root).includes('"$ref":"#')) return root;
  const parts = [
    ...Object.entries($defs as Record<string, JsonSchema>).map(([key, schema]) => ({
      pointer: `#/$defs/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`,
      key: register(schemas, `${name}_${key}`, { reservedFor: key }),
      schema,
    })),
    { pointer: '#', key: register(schemas, name, {}), schema: root },
  ];
  const moved = (reference: string) => {
    const part = parts.find(({ pointer }) => `${reference}/`.startsWith(`${pointer}/`));
    return part ? refTo(part.key).$ref + reference.slice(part.pointer.length) : reference;
  };
  for (const { key, schema } of parts)
    schemas.set(key, withReferences(schema, moved) as JsonSchema);
  return withReferences(root, moved) as JsonSchema;
}

/** `name` is for any parts of it that must be shared. */
export function describeInput(input: Input, model: AnyModel, name: string, components: Components) {
  return input.instanceOfSchema
    ? inputSchemaOf(input as unknown as Schema, model)
    : embedded(standardSchemaOf(input), name, components);
}
