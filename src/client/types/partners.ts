/**
 * Which resources a reference leads to. Mongoose's types keep neither a `ref` nor a model's name,
 * so only the option `refs` and the type of the path itself can tell.
 */

import type { DataKey } from '../paths';
import type { Flat, Item, KeysIn, ResourceTypes, ValuesAt } from './declared';

type DataKeys<Value> = Value extends unknown
  ? keyof { [Key in keyof Value as DataKey<Value, Exclude<Key, '_id' | 'id' | '__v' | '__t'>>]: 0 }
  : never;

type Same<A, B> = [A, B] extends [B, A] ? true : false;

export type AnyResource<All> = Extract<All[keyof All], ResourceTypes>;

/** The resources that the option `refs` names for a path. */
export type Named<All, References, Path> = Path extends keyof References
  ? Extract<All[Item<References[Path]> & keyof All], ResourceTypes>
  : never;

/** The resources whose records have the keys of `Target`. Comparing whole documents takes seconds. */
export type Alike<Resource, Target> = Resource extends ResourceTypes
  ? Same<DataKeys<Resource['record']>, DataKeys<Target>> extends true
    ? Resource
    : never
  : never;

/**
 * The resources whose class or interface is `Target`, which is how NestJS types a reference.
 * An object literal type, which alone fits a `Record`, is an embedded document.
 */
export type OfClass<All, Target> = [Target] extends [Record<string, unknown>]
  ? never
  : Holding<Alike<AnyResource<All>, Target>, Target>;

type Holding<Resource, Target> = Resource extends { record: Target }
  ? Resource
  : '$isDeleted' extends keyof Target
    ? Resource
    : never;

/** Stands for a model that is known only by its type, so that any path may be hidden. */
export interface Unmatched<Target extends object> extends ResourceTypes {
  record: Target;
  hidden: never;
  populate: never;
}

/** One of several records. A key that only some have is optional. */
export type OneOf<Union> =
  string extends KeysIn<Union>
    ? Record<string, unknown>
    : Flat<
        Pick<Union, keyof Union> & {
          [Key in Exclude<KeysIn<Union>, keyof Union>]?: ValuesAt<Union, Key>;
        }
      >;
