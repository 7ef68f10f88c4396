/** The queries that one resource takes. */

import type { Optional } from '../conditions';
import type { Entries, Entry, IdEntries, Leaf, Stored, Under } from '../paths';
import type {
  GroupKeyOf,
  MeasureOf,
  Numeric,
  OneOrMore,
  Paging,
  Params,
  Signed,
  SortModifier,
} from '../query';
import type { Conditions, FromGrid, Where } from '../where';
import type { Item, ResourceTypes, Settled } from './declared';
import type {
  OrUnknown,
  Populatable,
  PopulatedAt,
  PopulatedFor,
  Populating,
  Reachable,
  Selectable,
  Whole,
} from './selection';

type PartnerEntries<Partner> =
  unknown extends OrUnknown<Partner> ? Entry : Entries<Partner> | IdEntries<Partner>;

/** A list of references also takes `some`, with its partners' paths. */
type EntriesThrough<At extends string, Value> =
  | Under<At, PartnerEntries<Stored<Value>>>
  | (Value extends readonly unknown[] ? Entry<At, Value> : never);

type EntriesBeyond<All, Types, References> = References extends string
  ? EntriesThrough<References, PopulatedAt<All, Types, References, true>>
  : never;

type WhereOf<All, Types extends ResourceTypes> = string extends keyof Types['record']
  ? Where
  : Conditions<
      Whole<All, Types, never, true>,
      | IdEntries<Whole<All, Types, never, true>>
      | EntriesBeyond<All, Types, Populatable<All, Types>>,
      FromGrid
    >;

/** The stored paths that may hold a `Kind`, through references too. */
type PathTo<All, Types extends ResourceTypes, Kind = unknown> = Reachable<
  All,
  Types,
  Populatable<All, Types>,
  true,
  Kind
>;

type GroupKey<All, Types extends ResourceTypes> = GroupKeyOf<
  PathTo<All, Types, Leaf>,
  PathTo<All, Types, Date>,
  PathTo<All, Types, Numeric>
>;

type OwnPathTo<All, Types, Kind = unknown> = Reachable<All, Types, never, true, Kind>;

type Measure<All, Types extends ResourceTypes> = MeasureOf<
  OwnPathTo<All, Types>,
  OwnPathTo<All, Types, Exclude<Leaf, boolean>>,
  OwnPathTo<All, Types, Date>,
  OwnPathTo<All, Types, Numeric>
>;

type SortKey<All, Types extends ResourceTypes> =
  Signed<PathTo<All, Types, Leaf>> | `${string}:${SortModifier}`;

interface Vocabulary<All, Types extends ResourceTypes> {
  fields: Selectable<All, Types>;
  populate: Populatable<All, Types>;
  sort: SortKey<All, Types>;
  groupBy: GroupKey<All, Types>;
  aggregate: Measure<All, Types>;
}

/** One name or a list, as a caller gives it. */
export type Names = OneOrMore<string> | undefined;

/**
 * Holds literal names to the vocabulary, and leaves plain strings to the server. The first test keeps
 * `Given` a `const` parameter, which it would not be in a distributive type.
 */
export type Checked<
  All,
  Types extends ResourceTypes,
  Kind extends keyof Vocabulary<All, Types>,
  Given,
> = [Given] extends [undefined]
  ? Given
  : string extends Item<Given>
    ? Given
    : [Item<Given>] extends [Vocabulary<All, Types>[Kind]]
      ? Given
      : Settled<OneOrMore<Vocabulary<All, Types>[Kind]>, Given>;

/** The query of `get`. */
export interface RecordQuery<All, Types extends ResourceTypes, Fields, Populate> {
  /** Paths to return, or with `-`, to leave out. */
  fields?:
    | (Checked<All, Types, 'fields', Fields> &
        Settled<PopulatedFor<Fields, Populatable<All, Types>, Populating<Types, Populate>>, Fields>)
    | undefined;
  /** References to replace with their records. */
  populate?: Checked<All, Types, 'populate', Populate> | undefined;
  /** The app's own parameters. */
  params?: Params | undefined;
}

export interface Filter<All, Types extends ResourceTypes> extends Optional<Paging> {
  where?: WhereOf<All, Types> | FromGrid | undefined;
  /** What a user typed in a search box. */
  q?: string | undefined;
  /** The app's own parameters. */
  params?: Params | undefined;
}

/** The query of `list` and `all`. */
export interface ListQuery<
  All,
  Types extends ResourceTypes,
  Fields,
  Populate,
  Sort,
  Facets,
  Summary,
>
  extends Filter<All, Types>, RecordQuery<All, Types, Fields, Populate> {
  /** Paths, descending with `-`. */
  sort?: Checked<All, Types, 'sort', Sort> | undefined;
  /** A page's `next` or `previous`. */
  cursor?: string | null | undefined;
  /** Paths whose values are counted over every match. */
  facets?: Checked<All, Types, 'groupBy', Facets> | undefined;
  /** Figures over every match, such as `sum(price)`, for a resource with `summary: true`. */
  summary?: Checked<All, Types, 'aggregate', Summary> | undefined;
}
