/** What the type of a model says about its records. */

import type { Document, ObtainSchemaGeneric } from 'mongoose';
import type { IsLoose, OwnPath, ReachablePath } from '../../policy/typed-options';

/** A model, by the few members that are read: comparing whole `Model` types takes seconds. */
export interface TypedModel {
  new (): unknown;
  modelName: string;
  castObject(value: never): unknown;
  hydrate(value: never): unknown;
}

/** The model's hydrated document. `new` would not do: on a Typegoose model it gives the class. */
export type DocumentOf<Model extends TypedModel> = ReturnType<Model['hydrate']>;

type Raw<Model extends TypedModel> = ReturnType<Model['castObject']>;

type IdOf<Model extends TypedModel> = DocumentOf<Model> extends { _id: infer Id } ? Id : unknown;

/** The model's record as it is stored. */
export type RecordOf<Model extends TypedModel> =
  IsLoose<Raw<Model>> extends true
    ? // eslint-disable-next-line @typescript-eslint/no-explicit-any -- As loose as the model.
      Record<string, any>
    : Raw<Model> & { _id: IdOf<Model> };

type VirtualOf<Doc, Stored> = {
  [Key in Exclude<keyof Doc, keyof Document | keyof Stored> & string]: Doc[Key] extends (
    ...parameters: never
  ) => unknown
    ? never
    : Key;
}[Exclude<keyof Doc, keyof Document | keyof Stored> & string];

export type OwnPathOf<Model extends TypedModel> =
  OwnPath<Raw<Model>> | VirtualOf<DocumentOf<Model>, Raw<Model>>;

export type ReachablePathOf<Model extends TypedModel> =
  ReachablePath<Raw<Model>> | `${VirtualOf<DocumentOf<Model>, Raw<Model>>}${'' | `.${string}`}`;

/** The type of each virtual. `id` is one, whether or not the document's type says so. */
export type VirtualsOf<Model extends TypedModel> = Pick<
  DocumentOf<Model>,
  VirtualOf<DocumentOf<Model>, Raw<Model>> & keyof DocumentOf<Model>
> &
  ('id' extends keyof Raw<Model> ? unknown : { id: string });

type DiscriminatorKey<Model> = Model extends { schema: infer Schema }
  ? ObtainSchemaGeneric<Schema, 'TSchemaOptions'> extends {
      discriminatorKey: infer Key extends string;
    }
    ? string extends Key
      ? never
      : Key
    : never
  : never;

/** The record with the paths that Mongoose adds to what is stored, but not to its type. */
export type StoredOf<Model extends TypedModel> = RecordOf<Model> & { __v?: number } & {
  [Key in DiscriminatorKey<Model> as Exclude<Key, keyof Raw<Model>>]?: string;
};

export type Awaitable<Value> = Value | PromiseLike<Value>;
