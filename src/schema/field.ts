import type { Schema } from 'mongoose';
import type { AnyModel } from '../util/objects';

export const NUMERIC_KINDS = ['number', 'int32', 'bigint', 'decimal'] as const;

export type Kind =
  | (typeof NUMERIC_KINDS)[number]
  | 'string'
  | 'boolean'
  | 'date'
  | 'objectId'
  | 'uuid'
  | 'binary'
  /** A SchemaType from another package; it casts for itself. */
  | 'custom'
  | 'mixed'
  /** A Union, or a path that discriminators declare with different types. */
  | 'union'
  | 'object'
  | 'map'
  | 'virtual';

/** What the later stages know of a path. An array is described by its element, with a `depth`. */
export interface Field {
  kind: Kind;
  /** How many arrays are wrapped around the value. */
  depth: number;
  /** Whether a document may hold an array here or not, as it likes. */
  maybeArray?: boolean;
  /** The children of an object. */
  shape?: ObjectType;
  /** The values of a Map. */
  value?: Field;
  /** The types of a union. */
  members?: Field[];
  enum?: (string | number)[];
  reference?: Reference;
  /** Runs the path's setters, and the cast of a custom type. */
  convert?: (value: unknown, query: unknown) => unknown;
  /** `select: false` or `select: true`. */
  selected?: boolean;
  /** Marked for a toJSON plugin to leave out. */
  isPrivate?: boolean;
  required?: boolean;
  /** The option as it is declared: true, or a function of the document. */
  immutable?: unknown;
  hasDefault?: boolean;
  description?: string;
  /** Whether every Mongoose casts a condition on this field to itself. */
  castsAsIs?: boolean;
}

/** The children of an object. Recursive schemas make this a cyclic graph. */
export interface ObjectType {
  fields: Map<string, Field>;
  /** Alias to stored path; either may have dots. */
  aliases: Map<string, string>;
  /** The schemas that start here, discriminators included. */
  schemas: Schema[];
}

export interface Reference {
  /** A `ref` that is a function. Where there is no `target`, it reads the document. */
  targetFor?: ((this: object, document: object) => unknown) | undefined;
  /** A model or its name; undefined where each document picks its own. */
  target: string | AnyModel | undefined;
  /** Whether the target is declared to vary by document, as under `refPath`. */
  isVariable: boolean;
  /** The path that names each document's model. */
  refPath?: string | undefined;
  foreignField: string;
  /** Present for a virtual populate. */
  virtual?: {
    /** Relative to the schema that declares the virtual, which is `levelsUp` segments above it. */
    localField: string;
    levelsUp: number;
    match: unknown;
    count: boolean;
    justOne: boolean;
    order: Record<string, 1 | -1> | undefined;
  };
}

/** Whether a field holds values, as opposed to other fields. */
export const isLeaf = (field: Field) => !field.shape && !field.value && field.kind !== 'virtual';

export const mayHold = (field: Field, kinds: readonly Kind[]) =>
  field.members?.some(({ kind }) => kinds.includes(kind)) ?? kinds.includes(field.kind);

export function holdsText(field: Field): boolean {
  return (
    field.kind === 'string' || field.kind === 'mixed' || Boolean(field.members?.some(holdsText))
  );
}

/** Whether a path's options have the mark of one of the usual toJSON plugins. */
export const saysPrivate = (options: Record<string, unknown> = {}) =>
  options.private === true || options.hide === true || options.hideJSON === true;

export const MIXED: Field = Object.freeze({ kind: 'mixed', depth: 0, maybeArray: true });
