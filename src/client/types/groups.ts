/** The rows of `aggregate`, `summary` and `facets`, typed by their names. */

import type { AnyCondition, BsonNumber, Optional } from '../conditions';
import type { Stored } from '../paths';
import type { OneOrMore, Signed } from '../query';
import type { Groups, Where } from '../where';
import type { Flat, Item, ResourceTypes, Settled, Steps } from './declared';
import type { Json } from './json';
import type { Checked, Filter } from './queries';
import type { IsExact, ValueAt, Whole } from './selection';

type Underscored<Path> = Path extends `${infer First}.${infer Rest}`
  ? `${First}_${Underscored<Rest>}`
  : Path & string;

type WithoutBucket<Key> = Key extends `${infer Path}:${string}` ? Path : Key;

/** A path inside a Map or a Mixed value has no known type. */
type Known<Value> = [Value] extends [never] ? unknown : Value;

type ElementAt<All, Types extends ResourceTypes, Path> = Known<
  Stored<
    ValueAt<
      Whole<All, Types, Extract<Exclude<Steps<Path>, Path>, Steps<Types['populate']>>, true>,
      Path
    >
  >
>;

type NameOf<Call> = Call extends `${infer Name}:${string}`
  ? Name
  : Call extends `${infer Fn}(${infer Path})`
    ? `${Fn}_${Underscored<Path>}`
    : Call & string;

/** Exact numbers come as text. */
type Figure<Value> = Value extends bigint | BsonNumber ? string | number : number;

type ResultOf<Fn, Value> = Fn extends 'count' | 'distinct'
  ? number
  : Fn extends 'sum'
    ? Figure<Value>
    : Fn extends 'avg' | 'stddev' | 'variance'
      ? Figure<Value> | null
      : Fn extends 'values'
        ? Json<Value>[]
        : Json<Value> | null;

type Result<All, Types extends ResourceTypes, Call> = Call extends `${string}:${infer Unnamed}`
  ? Result<All, Types, Unnamed>
  : Call extends `${infer Fn}(${infer Path})`
    ? ResultOf<Fn, ElementAt<All, Types, Path>>
    : number;

type Cells<All, Types extends ResourceTypes, Keys, Calls> = Flat<
  {
    [Key in Item<Keys> as Underscored<WithoutBucket<Key>>]: Json<
      ElementAt<All, Types, WithoutBucket<Key>>
    > | null;
  } & { [Call in Item<Calls> as NameOf<Call>]: Result<All, Types, Call> }
>;

/** With no functions, groups are counted. */
type OrCount<Calls> = Calls extends undefined | readonly [] ? 'count' : Calls;

/** A row of groups. */
export type Row<All, Types extends ResourceTypes, Keys, Calls> =
  false extends IsExact<Exclude<Keys | Calls, undefined> | []>
    ? Record<string, unknown>
    : Cells<All, Types, Keys, OrCount<Calls>>;

type FacetValues<All, Types extends ResourceTypes, Keys> = {
  [Key in Item<Keys> as WithoutBucket<Key>]: {
    value: Json<ElementAt<All, Types, WithoutBucket<Key>>> | null;
    count: number;
  }[];
};

type AnyFacets = Record<string, { value: unknown; count: number }[]>;

interface FacetKeys<Values> {
  /** By path, most frequent first. */
  facets: Values;
  /** The facets that have more values than `maxFacetValues`. */
  facetsCapped: string[];
}

/** What `facets` adds to a page. A list that is not a literal may be empty. */
export type Faceted<All, Types extends ResourceTypes, Keys> = Keys extends undefined | readonly []
  ? Partial<FacetKeys<AnyFacets>>
  : false extends IsExact<Keys>
    ? Partial<FacetKeys<AnyFacets>>
    : FacetKeys<FacetValues<All, Types, Keys>>;

type RowKey<Keys, Calls> = Settled<
  Underscored<WithoutBucket<Item<Keys>>> | NameOf<Item<OrCount<Calls>>>,
  Keys
>;

type Having<Name extends string> = string extends Name
  ? Where
  : Optional<Record<Name, AnyCondition>> & {
      [Word in 'and' | 'or' | 'not']?: Groups<Having<Name>>[Word] | undefined;
    };

/** The query of `aggregate`. It needs `groupBy`, `aggregate` or both. */
export type GroupQuery<All, Types extends ResourceTypes, Keys, Calls> = Filter<All, Types> & {
  groupBy?: Checked<All, Types, 'groupBy', Keys> | undefined;
  aggregate?: Checked<All, Types, 'aggregate', Calls> | undefined;
  /** Conditions on the rows, by a result's name: `{ count: { gte: 5 } }`. */
  having?: Having<RowKey<Keys, Calls>> | undefined;
  /** Keys of the rows, such as `-avg_age`. */
  sort?: OneOrMore<Signed<RowKey<Keys, Calls>>> | undefined;
} & ({ groupBy: unknown } | { aggregate: unknown });
