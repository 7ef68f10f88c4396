import type { Schema } from 'mongoose';
import { isArray } from '../util/objects';
import { saysPrivate, type Field, type Kind } from './field';
import { referenceOf } from './reference';

/** The parts of a SchemaType that are read here, across Mongoose 7, 8 and 9. */
export interface SchemaTypeLike {
  instance?: string;
  options?: Record<string, unknown>;
  /** Where Mongoose 7 keeps the options of a document array's element. */
  schemaOptions?: Record<string, unknown>;
  selected?: boolean;
  isRequired?: boolean;
  schema?: Schema;
  setters?: unknown[];
  getters?: unknown[];
  defaultValue?: unknown;
  _castFunction?: unknown;
  _index?: Record<string, unknown> | null;
  enumValues?: unknown[];
  schemaTypes?: SchemaTypeLike[];
  embeddedSchemaType?: SchemaTypeLike;
  $embeddedSchemaType?: SchemaTypeLike;
  $__schemaType?: SchemaTypeLike;
  $isMongooseArray?: boolean;
  cast?(value: unknown): unknown;
  applySetters(value: unknown, scope: unknown): unknown;
  /** The setters without the cast. */
  _applySetters?(value: unknown, scope: unknown): unknown;
}

/** How one schema declares a path. `ObjectTypeBuilder` links up the children. */
export interface Declaration {
  field: Field;
  schema?: Schema;
  mapValue?: SchemaTypeLike;
  members?: SchemaTypeLike[];
}

const KINDS: Record<string, Kind | undefined> = {
  String: 'string',
  Number: 'number',
  Double: 'number',
  Int32: 'int32',
  BigInt: 'bigint',
  Decimal128: 'decimal',
  Boolean: 'boolean',
  Date: 'date',
  ObjectId: 'objectId',
  UUID: 'uuid',
  Buffer: 'binary',
  Mixed: 'mixed',
  Map: 'map',
  Union: 'union',
};

/** The type of an array's elements, under its name in any version of Mongoose. */
export const embeddedTypeOf = (type: SchemaTypeLike) =>
  type.embeddedSchemaType ?? type.$embeddedSchemaType;

/** The type of an array's elements, or of a Map's values. */
export const innerTypeOf = (type: SchemaTypeLike) => embeddedTypeOf(type) ?? type.$__schemaType;

const CAST_AS_IS = new Set(['String', 'Number', 'Boolean', 'Date', 'ObjectId']);

/** The type, then each array element inside it. */
function layersOf(type: SchemaTypeLike): SchemaTypeLike[] {
  if (!type.$isMongooseArray) return [type];
  const element = embeddedTypeOf(type);
  if (type.schema) {
    const options = { ...type.schemaOptions, ...element?.options };
    return [type, { schema: type.schema, options, applySetters: () => null }];
  }
  return [
    type,
    ...(element ? layersOf(element) : [{ instance: 'Mixed', applySetters: () => null }]),
  ];
}

function enumOf(type: SchemaTypeLike): Field['enum'] {
  const option = type.options?.enum;
  const declared = type.enumValues?.length ? type.enumValues : isArray(option) ? option : [];
  const members = declared.filter((one) => typeof one === 'string' || typeof one === 'number');
  return members.length > 0 ? members : undefined;
}

export function declarationOf(outer: SchemaTypeLike): Declaration {
  const layers = layersOf(outer);
  const type = layers.at(-1) ?? outer;
  const option = (name: string) => layers.find((one) => one.options?.[name])?.options?.[name];
  const kind = type.schema ? 'object' : (KINDS[type.instance ?? ''] ?? 'custom');
  // A discriminator key's setter only guards against writes.
  // That of a generated id only replaces undefined.
  const hasSetters =
    (type.setters?.length ?? 0) > (option('auto') ? 1 : 0) && !option('$skipDiscriminatorCheck');
  const description = option('description');
  const field: Field = {
    kind,
    depth: layers.length - 1,
    maybeArray: kind === 'mixed',
    enum: enumOf(type),
    reference: kind === 'object' ? undefined : referenceOf(option('ref'), option('refPath')),
    convert:
      hasSetters || kind === 'custom'
        ? (value, query) => type.applySetters(value, query)
        : undefined,
    selected: layers.some((one) => one.selected === false) ? false : outer.selected,
    isPrivate: layers.some(({ options }) => saysPrivate(options)),
    required: outer.isRequired,
    immutable: outer.options?.immutable,
    hasDefault: outer.defaultValue !== undefined,
    description: typeof description === 'string' ? description : undefined,
    castsAsIs: CAST_AS_IS.has(outer.instance ?? '') && !type.setters?.length,
  };
  return { field, schema: type.schema, mapValue: type.$__schemaType, members: type.schemaTypes };
}
