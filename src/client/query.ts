import type { BsonNumber, Id, Optional, Scalar } from './conditions';
import type { Leaf, Path } from './paths';
import type { FromGrid, Where } from './where';

export type OneOrMore<Item> = Item | readonly Item[];
export type Signed<Name extends string> = Name | `-${Name}`;

/** An id's type does not say what it refers to, so any path may follow it. */
type PathOrReferred<T> = Path<T> | `${Exclude<Path<T, Id>, '_id' | 'id'>}.${string}`;

type SortPath<T> =
  Path<T, Leaf> | `${Exclude<Path<T, Id>, '_id' | 'id'>}.${string}` | `${string}.length`;

type Bucket =
  | 'year'
  | 'quarter'
  | 'month'
  | 'week'
  | 'day'
  | 'hour'
  | 'minute'
  | `${number}${'m' | 'h' | 'd' | 'w' | 'M' | 'y'}`;

type Fillable<Key extends string> = Key | `${Key}:fill`;

export type Numeric = number | bigint | BsonNumber;

/** What can be grouped by, given the paths of each kind. */
export type GroupKeyOf<Leaves extends string, Dates extends string, Numbers extends string> =
  Leaves | Fillable<`${Dates}:${Bucket}` | `${Numbers}:${number}`>;

type GroupKey<T> = GroupKeyOf<Path<T, Leaf>, Path<T, Date>, Path<T, Numeric>>;

/** With a name before it, as in `total:sum(bounty)`. */
type Nameable<Call extends string> = Call | `${string}:${Call}`;

/** What can be worked out for a group, given the paths of each kind. */
export type MeasureOf<
  Any extends string,
  Ordered extends string,
  Dates extends string,
  Numbers extends string,
> = Nameable<
  | 'count'
  | `${'count' | 'distinct' | 'values' | 'first' | 'last'}(${Any})`
  | `${'min' | 'max'}(${Ordered})`
  | `${'median' | `p${number}`}(${Numbers | Dates})`
  | `${'sum' | 'avg' | 'stddev' | 'variance'}(${Numbers})`
>;

type Measure<T> = MeasureOf<
  Path<T>,
  Path<T, Exclude<Leaf, boolean>>,
  Path<T, Date>,
  Path<T, Numeric>
>;

export type SortModifier = 'nullsfirst' | 'nullslast' | 'declared';

export type Params = Readonly<Record<string, Scalar | readonly Scalar[] | undefined>>;

export interface Paging {
  /** From 1. */
  page: number;
  perPage: number;
  /** The same as `perPage`. */
  per_page: number;
  skip: number;
}

interface Common<T> extends Paging {
  where: Where<T>;
  /** A page's `next` or `previous`. */
  cursor: string | null;
  /** Paths to return, or with `-`, to leave out. */
  fields: OneOrMore<Signed<PathOrReferred<T>> | `${string}:${number}`>;
  populate: OneOrMore<PathOrReferred<T>>;
  /** What a user typed in a search box. */
  q: string;
  facets: OneOrMore<GroupKey<T>>;
  /** Figures over every match, such as `sum(price)`, for an endpoint with `summary: true`. */
  summary: OneOrMore<Measure<T>>;
  /** The app's own parameters. */
  params: Params;
}

interface Grouping<T> {
  groupBy: OneOrMore<GroupKey<T>>;
  aggregate: OneOrMore<Measure<T>>;
  /** Conditions on the rows, by a result's name: `{ count: { gte: 5 } }`. */
  having: Where;
  /** Keys of the rows, such as `-avg_age`. */
  sort: OneOrMore<string>;
}

interface Listing<T> {
  groupBy: never;
  aggregate: never;
  having: never;
  /** Paths, descending with `-`. */
  sort: OneOrMore<Signed<SortPath<T>> | `${string}:${SortModifier}`>;
}

/** No key is in both halves: intersecting two long unions of paths overwhelms the compiler. */
type Requiring<T, Key extends keyof T> = Pick<T, Key> & Optional<Omit<T, Key>>;

type Grouped<T> = Requiring<Grouping<T>, 'groupBy'> | Requiring<Grouping<T>, 'aggregate'>;

/** A request for documents of type `T`, or for groups of them. */
export type Query<T = unknown> = Optional<Common<T>> & (Optional<Listing<T>> | Grouped<T>);

/** What a grid adapter gives. Its paths are known only at run time, so every `list` accepts it. */
export interface GridQuery {
  where?: Where & FromGrid;
  sort?: string[];
  page?: number;
  perPage?: number;
  skip?: number;
  q?: string;
}

export type ControlName =
  | 'page'
  | 'per_page'
  | 'skip'
  | 'sort_by'
  | 'cursor'
  | 'fields'
  | 'populate'
  | 'q'
  | 'facets'
  | 'group_by'
  | 'aggregate'
  | 'having'
  | 'summary';

export interface QueryStringOptions {
  /** The server's `names` option, if it renames or switches off control parameters. */
  names?: Optional<Record<ControlName, string | false>> | undefined;
}
