/** A record as one request sees it: populated, selected, and without what is hidden. */

import type { Id } from '../conditions';
import type { DataKey, Leaf } from '../paths';
import type { Flat, Head, ResourceTypes, Steps, Tail, ValuesAt } from './declared';
import type { Alike, AnyResource, Named, OfClass, OneOf, Unmatched } from './partners';

/** What is asked of a record. The paths start at that record. */
export interface Lens<
  Populate = unknown,
  Shown = unknown,
  Hidden = unknown,
  Optional = unknown,
  IsStored = unknown,
> {
  populate: Populate;
  /** Every path that is kept, with its parents and children. `string` keeps all. */
  shown: Shown;
  hidden: Hidden;
  /** With `string`, all but `_id`. */
  optional: Optional;
  /** Whether to leave out computed values and virtuals, which no query can test. */
  isStored: IsStored;
}

/** A walk through the record of one resource. */
interface Walk<All = unknown, Types = ResourceTypes, Asked = Lens> {
  all: All;
  types: Types;
  lens: Asked;
}

/** A virtual is there if `toJSON` shows it, or if it is a reference and is populated. */
type Virtuals<Types extends ResourceTypes, Populated> = Partial<
  Omit<Types['virtuals'], Head<Types['populate']> | (Populated & string)>
> &
  Required<Pick<Types['virtuals'], Populated & keyof Types['virtuals']>>;

type Source<Types extends ResourceTypes, Asked extends Lens> = Asked['isStored'] extends true
  ? Types['record'] & Pick<Types['virtuals'], Head<Asked['populate']> & keyof Types['virtuals']>
  : Types['record'] & Types['computed'] & Virtuals<Types, Head<Asked['populate']>>;

/** A list that is not literal may hide any path. */
type Under<Types extends ResourceTypes, Asked extends Lens> = Lens<
  Asked['populate'],
  Asked['shown'],
  Asked['hidden'] | (string extends Types['hidden'] ? never : Types['hidden']),
  Asked['optional'] | Types['restricted'] | (string extends Types['hidden'] ? string : never),
  Asked['isStored']
>;

/** The record of a resource through a lens, under that resource's own rules. */
export type View<All, Types, Asked extends Lens> = Types extends ResourceTypes
  ? string extends keyof Types['record']
    ? Types['record']
    : Members<Source<Types, Asked>, '', Walk<All, Types, Under<Types, Asked>>>
  : never;

/** The record with ids for its references, and nothing hidden: what a body is a part of. */
export type Unhidden<All, Types extends ResourceTypes> = string extends keyof Types['record']
  ? Types['record']
  : Members<Types['record'], '', Walk<All, Types, Lens<never, string, never, never, true>>>;

type Presence<Path, Asked extends Lens> = Path extends Asked['hidden']
  ? 'absent'
  : Path extends Asked['shown']
    ? Path extends Asked['optional']
      ? [Path, string] extends ['_id', Asked['optional']]
        ? 'present'
        : 'optional'
      : 'present'
    : 'absent';

type KeyIf<Value, Key extends keyof Value, Prefix extends string, Asked extends Lens, Wanted> =
  Presence<`${Prefix}${Key & string}`, Asked> extends Wanted ? DataKey<Value, Key> & string : never;

/** Each member of a union of discriminators keeps its own keys. */
type Members<Value, Prefix extends string, W extends Walk> = Value extends unknown
  ? Flat<
      {
        -readonly [Key in keyof Value as KeyIf<Value, Key, Prefix, W['lens'], 'present'>]: At<
          Value[Key],
          `${Prefix}${Key & string}`,
          W
        >;
      } & ([W['lens']['optional']] extends [never]
        ? unknown
        : {
            -readonly [Key in keyof Value as KeyIf<Value, Key, Prefix, W['lens'], 'optional'>]?: At<
              Value[Key],
              `${Prefix}${Key & string}`,
              W
            >;
          })
    >
  : never;

/** `Schema.Types.ObjectId`, which interfaces often have in place of `Types.ObjectId`. */
interface IdSchemaType {
  OptionsConstructor: unknown;
  auto(turnOn: boolean): unknown;
}

type Keys<Value> = Value extends Leaf ? Value : Value extends IdSchemaType ? Id : never;
type Objects<Value> = Exclude<Value, Leaf | IdSchemaType | null | undefined>;

/** The value at a path. `Gone` is what stands for a partner that is missing or out of scope. */
type At<Value, Path extends string, W extends Walk, Gone = null> = unknown extends Value
  ? Path extends W['lens']['populate']
    ? Reference<Id, never, Path, W, Gone> | Reference<Id, never, Path, W, never>[]
    : Value
  : [Objects<Value>] extends [never]
    ? | Extract<Value, null | undefined>
      | (Path extends keyof W['types']['virtuals']
          ? Value
          : Reference<Keys<Value>, never, Path, W, Gone>)
    : [Objects<Value>] extends [readonly unknown[] | ReadonlyMap<string, unknown>]
      ? Collection<Value, Path, W>
      : IsReference<Value, Path, W> extends true
        ? Extract<Value, null | undefined> | Reference<Keys<Value>, Objects<Value>, Path, W, Gone>
        : Exclude<Value, Objects<Value>> | Embedded<Objects<Value>, Path, W>;

type Collection<Value, Path extends string, W extends Walk> = Value extends readonly unknown[]
  ? At<Exclude<Value[number], undefined>, Path, W, never>[]
  : Value extends ReadonlyMap<string, infer Entry>
    ? Record<string, At<Entry, `${Path}.$*`, W>>
    : Value;

type Embedded<Value, Path extends string, W extends Walk> = Value extends readonly unknown[]
  ? Collection<Value, Path, W>
  : string extends keyof Value
    ? Value
    : Members<Value, `${Path}.`, W>;

/** Whether a path whose type names an object stores only that object's id. */
type IsReference<Value, Path, W extends Walk> = Path extends
  keyof W['types']['references'] | Exact<W['types']['populate']>
  ? true
  : [Extract<Keys<Value>, Id>] extends [never]
    ? [
        Path extends Steps<W['lens']['populate']>
          ? Alike<AnyResource<W['all']>, Objects<Value>>
          : OfClass<W['all'], Objects<Value>>,
      ] extends [never]
      ? false
      : true
    : true;

type Exact<Path> = string extends Path ? never : Path;

type Or<First, Second> = [First] extends [never] ? Second : First;

type Partners<Target, Path, W extends Walk> = Or<
  Named<W['all'], W['types']['references'], Path>,
  [Target] extends [never]
    ? never
    : Or<Alike<AnyResource<W['all']>, Target>, Unmatched<Target & object>>
>;

/** With its arguments inferred, equal lenses are one type, and a partner is worked out only once. */
type Beyond<Asked extends Lens, Path> = [
  Tail<Asked['populate'], Path>,
  Tail<Asked['shown'], Path> | '_id',
  Tail<Asked['hidden'], Path>,
  Tail<Asked['optional'], Path>,
  Asked['isStored'],
] extends [infer Populate, infer Shown, infer Hidden, infer Optional, infer IsStored]
  ? Lens<Populate, Shown, Hidden, Optional, IsStored>
  : never;

/**
 * Every model that can be populated is a resource, so an unknown partner is one of them.
 * Conditions on all their paths would take seconds to build, so those are left to the server.
 */
type Partner<All, Known, Asked extends Lens> = [Known] extends [never]
  ? Asked['isStored'] extends true
    ? Record<string, unknown>
    : OneOf<View<All, AnyResource<All>, Asked>>
  : View<All, Known, Asked>;

type Reference<Key, Target, Path, W extends Walk, Gone> =
  Path extends Steps<W['lens']['populate']>
    ? Partner<W['all'], Partners<Target, Path, W>, Beyond<W['lens'], Path>> | Gone
    : [Key] extends [never]
      ? Or<Keys<ValuesAt<ValuesAt<Partners<Target, Path, W>, 'record'>, '_id'>>, Id>
      : Key;
