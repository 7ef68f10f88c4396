/** What `fields` and `populate` may name, and the record that they give. */

import type { Leaf, Path, Stored } from '../paths';
import type { Signed } from '../query';
import type { Item, ResourceTypes, Steps, ValuesAt } from './declared';
import type { Json } from './json';
import type { Lens, View } from './view';

/** Whether the type tells exactly which names there are. */
export type IsExact<Given> =
  string extends Item<Given>
    ? false
    : Given extends string | readonly [] | readonly [unknown, ...unknown[]]
      ? true
      : false;

/** The type at a dotted path, through arrays. */
export type ValueAt<Value, At> = At extends `${infer First}.${infer Rest}`
  ? ValueAt<Stored<ValuesAt<Value, First>>, Rest>
  : ValuesAt<Value, At>;

/** All that a caller may see, with some references populated. */
export type Whole<All, Types, Populate, IsStored> = View<
  All,
  Types,
  Lens<Populate, string, never, never, IsStored>
>;

/** A loose record has no paths to check. */
export type OrUnknown<Value> = string extends keyof Value ? unknown : Value;

/** What a reference holds once it is populated. */
export type PopulatedAt<All, Types, At, IsStored> = ValueAt<Whole<All, Types, At, IsStored>, At>;

/** The paths of the record, and of the partners at `References`, that may hold a `Kind`. */
export type Reachable<All, Types, References, IsStored, Kind = unknown> =
  | Path<OrUnknown<Whole<All, Types, never, IsStored>>, Kind>
  | (References extends string
      ? `${References}.${Path<OrUnknown<Stored<PopulatedAt<All, Types, References, IsStored>>>, Kind>}`
      : never);

type ReferencesAmong<Unpopulated, At> = At extends unknown
  ? [Stored<ValueAt<Unpopulated, At>>] extends [Leaf]
    ? At
    : never
  : never;

/** The listed references and those on their way, but not the subdocuments on it. */
export type Populatable<All, Types extends ResourceTypes> = string extends keyof Types['record']
  ? string
  : Types['populate'] | ReferencesAmong<Whole<All, Types, never, true>, Steps<Types['populate']>>;

type OrDefault<Given, Default> = Given extends undefined | readonly [] ? Default : Given;

type Populated<Types extends ResourceTypes, Populate> =
  string extends Item<Populate> ? Types['populate'] : Item<Populate>;

/** What a request populates, by its own word or by default. */
export type Populating<Types extends ResourceTypes, Populate> = Populated<
  Types,
  OrDefault<Populate, Types['defaultPopulate']>
>;

export type Selectable<All, Types extends ResourceTypes> =
  | Signed<Reachable<All, Types, Populatable<All, Types>, false> | Populatable<All, Types>>
  | `${Path<OrUnknown<Whole<All, Types, never, true>>>}:${number}`;

type Crossed<Field, Reference> = Reference extends string
  ? Field extends `${'' | '-'}${Reference}.${string}`
    ? Reference
    : never
  : never;

/** A partner's paths can be selected only where it is populated. */
export type PopulatedFor<Fields, References, Populate> = string extends References
  ? unknown
  : Exclude<Crossed<Item<Fields>, References>, Steps<Populate>> extends infer Missing
    ? [Missing] extends [never]
      ? unknown
      : { needsPopulate: Missing }
    : never;

/** `tags:2` selects `tags`. */
type Included<Field> = Field extends `-${string}`
  ? never
  : Field extends `${infer At}:${string}`
    ? At
    : Field & string;

type Excluded<Field> = Field extends `-${infer At}` ? (At extends 'id' ? At | '_id' : At) : never;

/** A reference that the caller populates comes whole, unless `fields` picks from it. */
type Kept<Paths, Asked> = [Paths] extends [never]
  ? string
  : '_id' | Steps<Paths | Asked> | `${(Paths | Exclude<Asked, Steps<Paths>>) & string}.${string}`;

type LensOf<Fields, Populate, Asked = never> = Fields extends undefined
  ? Lens<Populate, string, never, never, false>
  : IsExact<Fields> extends true
    ? Lens<Populate, Kept<Included<Item<Fields>>, Asked>, Excluded<Item<Fields>>, never, false>
    : Lens<Populate, string, never, string, false>;

type Through<All, Types, Asked> = Asked extends Lens ? Json<View<All, Types, Asked>> : never;

/** A list that is not literal may or may not populate. */
type Selected<All, Types extends ResourceTypes, Fields, Populate> = Populate extends
  undefined | readonly []
  ? Through<All, Types, LensOf<Fields, Item<Types['defaultPopulate']>>>
  : IsExact<Populate> extends true
    ? Through<
        All,
        Types,
        LensOf<Fields, Item<Populate>, Extract<Steps<Item<Populate>>, Populatable<All, Types>>>
      >
    : Through<All, Types, LensOf<Fields, Populated<Types, Populate>> | LensOf<Fields, never>>;

/** A record as a caller gets it. */
export type Shown<
  All,
  Types extends ResourceTypes,
  Fields = undefined,
  Populate = undefined,
> = Selected<All, Types, OrDefault<Fields, Types['defaultFields']>, Populate>;
