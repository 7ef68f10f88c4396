/** What Mongoose shows at a path that a stored document lacks. */

import type { Schema } from 'mongoose';
import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { embeddedTypeOf, type SchemaTypeLike } from './schema-type';

interface SchemaLike {
  paths: Record<string, SchemaTypeLike>;
  nested: Record<string, boolean>;
  discriminators?: Record<string, Schema>;
  discriminatorMapping?: { key: string; value: unknown };
}

const inspect = (schema: Schema) => schema as unknown as SchemaLike;

/** The type that a schema itself declares at a path. `schema.path()` would cache a client's junk. */
export function typeAt(schema: Schema, path: string): SchemaTypeLike | undefined {
  const { paths } = inspect(schema);
  return Object.hasOwn(paths, path) ? paths[path] : undefined;
}

export const isNestedAt = (schema: Schema, path: string) => inspect(schema).nested[path] === true;

export const elementTypeOf = (type: SchemaTypeLike): SchemaTypeLike | undefined =>
  type.schema ? { schema: type.schema, applySetters: () => null } : embeddedTypeOf(type);

/** The discriminators of a schema, each with the key and value that choose it. */
export const variantsOf = (base: Schema) =>
  Object.values(inspect(base).discriminators ?? {}).flatMap((schema) => {
    const mapping = inspect(schema).discriminatorMapping;
    return mapping ? [{ schema, key: mapping.key, value: mapping.value }] : [];
  });

function subdocumentOf(base: Schema, given: PlainObject): PlainObject {
  const schema = variantsOf(base).find(({ key, value }) => given[key] === value)?.schema ?? base;
  const result: PlainObject = {};
  for (const [path, type] of Object.entries(inspect(schema).paths)) {
    if (path.includes('$*')) continue;
    const keys: string[] = [];
    let own: unknown = given;
    for (const key of path.split('.')) {
      // Mongoose leaves a null nested object as it is, and fills in nothing under it.
      if (own === null) break;
      keys.push(key);
      own = isPlainObject(own) ? own[key] : undefined;
    }
    const value = own === undefined ? constantDefault(type) : castAs(type, own);
    if (value === undefined) continue;
    const name = keys.pop() ?? path;
    keys.reduce((at, key) => (at[key] ??= {}) as PlainObject, result)[name] = value;
  }
  return result;
}

/** Mongoose's own cast of a container needs a parent document, and would run function defaults. */
function castAs(type: SchemaTypeLike | undefined, given: unknown): unknown {
  if (!type || given === null) return given;
  if (!type.$isMongooseArray && !type.schema && !type.$__schemaType)
    return type.applySetters(given, undefined);
  const value = type._applySetters ? type._applySetters(given, undefined) : given;
  if (type.$isMongooseArray)
    return (isArray(value) ? value : [value]).map((one) => castAs(elementTypeOf(type), one));
  if (type.schema) return subdocumentOf(type.schema, value as PlainObject);
  const entries = value instanceof Map ? [...value] : Object.entries(value as object);
  return Object.fromEntries(entries.map(([key, one]) => [key, castAs(type.$__schemaType, one)]));
}

function declaredDefault({ defaultValue, options = {}, $isMongooseArray }: SchemaTypeLike) {
  // A discriminator's key has its own value as a default, but only a stored one chooses it.
  if (options.$skipDiscriminatorCheck) return undefined;
  if (typeof defaultValue !== 'function') return defaultValue;
  // Mongoose wraps an array's default, also the implicit one, in a function.
  return $isMongooseArray && typeof options.default !== 'function'
    ? (options.default ?? [])
    : undefined;
}

/** A path's default after its setters and cast, as plain data. Undefined unless it is a constant. */
export function constantDefault(type: SchemaTypeLike): unknown {
  const declared = declaredDefault(type);
  try {
    return declared === undefined ? undefined : castAs(type, declared);
  } catch {
    // A setter that reads the document makes it no constant, and one that fails the cast is not shown.
    return undefined;
  }
}

/** The paths under a nested path that have a constant default. */
export const defaultedUnder = (schema: Schema, nested: string) =>
  Object.entries(inspect(schema).paths)
    .filter(([path, type]) => path.startsWith(`${nested}.`) && constantDefault(type) !== undefined)
    .map(([path]) => path);
