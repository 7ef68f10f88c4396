/** What the type of a model says about its records. */

import type { Document } from 'mongoose';
import type { IsLoose, OwnPath, ReachablePath } from '../../policy/typed-options';

/** A model, by the few members that are read: comparing whole `Model` types takes seconds. */
export interface TypedModel {
  new (): unknown;
  modelName: string;
  castObject(value: never): unknown;
}

/** The model's hydrated document. */
export type DocumentOf<Model extends TypedModel> = InstanceType<Model>;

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

/** The first segment of a path. */
export type Head<Path> = Path extends `${infer First}.${string}` ? First : Path;

export type Awaitable<Value> = Value | PromiseLike<Value>;
