/** The methods of a resource and their results, from what was declared. */

import type { BsonNumber, Id } from '../conditions';
import type { Query } from '../query';

type Head<Path> = Path extends `${infer First}.${string}` ? First : Path;

interface ApiPage<Row> {
  data: Row[];
  page: number;
  perPage: number;
  hasMore: boolean;
  total: number;
  next?: string | null;
}
type ApiAggregate = ApiPage<Record<string, unknown>>;

/** What the type of an api holds about one resource. */
export interface ResourceTypes {
  /** The record as it is stored. */
  record: object;
  operations: string;
  writable: string;
  /** Hidden from every caller. */
  hidden: string;
  /** Hidden by `access`, from some callers. */
  restricted: string;
  /** The type of each computed value. */
  computed: object;
  /** For each action: what it is `on`, its `input` and its `result`. */
  actions: object;
}

/** The result of an action that returns its `doc`. */
export interface OwnRecord {
  readonly $ownRecord: true;
}

type AsText = Date | Id | BsonNumber | bigint;

/** A value as JSON gives it back. */
export type Json<Value> = unknown extends Value
  ? Value
  : Value extends AsText
    ? string
    : Value extends Uint8Array
      ? unknown
      : Value extends readonly unknown[]
        ? Json<Value[number]>[]
        : Value extends ReadonlyMap<string, infer Item>
          ? Record<string, Json<Item>>
          : Value extends { toObject(): unknown }
            ? Json<Data<Value>>
            : Value extends object
              ? { [Key in keyof Value]: Json<Value[Key]> }
              : Value;

type Machinery =
  `$${string}` | 'baseModelName' | 'collection' | 'db' | 'errors' | 'isNew' | 'schema';

/** A document or subdocument without what Mongoose adds. */
type Data<Doc> = {
  [
    Key in keyof Doc as Key extends Machinery
      ? never
      : Doc[Key] extends (...parameters: never) => unknown
        ? never
        : Key
  ]: Doc[Key];
};

/** A value in a body, where dates and ids may be text and any part may be left out. */
export type Written<Value> = unknown extends Value
  ? unknown
  : Value extends AsText
    ? Value | string
    : Value extends Uint8Array
      ? unknown
      : Value extends readonly unknown[]
        ? readonly Written<Value[number]>[]
        : Value extends ReadonlyMap<string, infer Item>
          ? Record<string, Written<Item> | null>
          : Value extends { toObject(): unknown }
            ? Written<Data<Value>>
            : Value extends object
              ? { [Key in keyof Value]?: Written<Value[Key]> | null }
              : Value;

type Tail<Path, Key> = Path extends `${Key & string}.${infer Rest}` ? Rest : never;

/** The parts of a value that the paths name, as a body holds them. */
type Part<Value, Path> = string extends Path
  ? Written<Value>
  : Value extends readonly unknown[]
    ? readonly Part<Value[number], Path>[]
    : string extends keyof Value
      ? Record<string, unknown>
      : {
          [Key in Head<Path> & keyof Value]?:
            | (Key extends Path
                ? Written<Value[Key]>
                : Part<NonNullable<Value[Key]>, Tail<Path, Key>>)
            | null;
        };

type Body<Types extends ResourceTypes> = Part<Types['record'], Types['writable']>;

type Without<Value, Hidden> = string extends keyof Value | Hidden
  ? Value
  : Omit<Value, Hidden & string>;

type Visible<Types extends ResourceTypes> = Without<
  Types['record'] & Types['computed'],
  Types['hidden']
>;

type Loosened<Value, Key> = Without<Value, Key> & Partial<Pick<Value, Key & keyof Value>>;

/** A record as a caller gets it. */
export type Shown<Types extends ResourceTypes> = Json<
  Loosened<Visible<Types>, Types['restricted']>
>;

type Item<List> = List extends readonly (infer One)[] ? One : List;

type Partner<Key> =
  NonNullable<Key> extends readonly unknown[]
    ? Record<string, unknown>[]
    : Record<string, unknown> | null;

type WithPartners<Result, Key> = [Key] extends [never]
  ? Result
  : Without<Result, Key> & { [One in Key & keyof Result]?: Partner<Result[One]> };

type Selected<Result, Fields, Populate> = WithPartners<
  [Fields] extends [undefined] ? Result : Partial<Result>,
  Head<Item<NonNullable<Populate>>>
>;

type Param = string | number | boolean | Date;

interface AppParams {
  /** The app's own parameters. */
  params?: Readonly<Record<string, Param | readonly Param[] | undefined>> | undefined;
}

/** A loose record has no paths to check a query against. */
type QueryOf<Value> = Query<string extends keyof Value ? unknown : Value>;

type Filterable<Types extends ResourceTypes> = QueryOf<Without<Types['record'], Types['hidden']>>;

type ListQuery<Types extends ResourceTypes> = Omit<
  Exclude<Filterable<Types>, { groupBy: unknown } | { aggregate: unknown }>,
  'fields' | 'populate'
>;

type GroupQuery<Types extends ResourceTypes> = Extract<
  Filterable<Types>,
  { groupBy: unknown } | { aggregate: unknown }
>;

interface Selection<Fields, Populate> extends AppParams {
  /** Paths to return, or with `-`, to leave out. */
  fields?: Fields;
  populate?: Populate;
}

type FieldsOf<Types extends ResourceTypes> = QueryOf<Visible<Types>>['fields'];
type PopulateOf<Types extends ResourceTypes> = Filterable<Types>['populate'];

/** The last argument of every call. */
export interface CallOptions {
  /** Cancels a read. A write that has been sent goes on. */
  signal?: AbortSignal | undefined;
  /** The ETag that the record must still have. */
  ifMatch?: string | undefined;
}

export type RecordId = string | number | Id;

/** A write gives nothing where the caller may not get the record. */
interface Methods<Types extends ResourceTypes> {
  /** One page. */
  list<
    const Fields extends FieldsOf<Types> = undefined,
    const Populate extends PopulateOf<Types> = undefined,
  >(
    query?: ListQuery<Types> & Selection<Fields, Populate>,
    options?: CallOptions,
  ): Promise<ApiPage<Selected<Shown<Types>, Fields, Populate>>>;
  /** Every match, read a page at a time. */
  all<
    const Fields extends FieldsOf<Types> = undefined,
    const Populate extends PopulateOf<Types> = undefined,
  >(
    query?: ListQuery<Types> & Selection<Fields, Populate>,
    options?: CallOptions,
  ): AsyncIterableIterator<Selected<Shown<Types>, Fields, Populate>>;
  /** Counts and sums by group, for a resource with `groups: true`. */
  aggregate(query: GroupQuery<Types> & AppParams, options?: CallOptions): Promise<ApiAggregate>;
  /** One record. */
  get<
    const Fields extends FieldsOf<Types> = undefined,
    const Populate extends PopulateOf<Types> = undefined,
  >(
    id: RecordId,
    query?: Selection<Fields, Populate>,
    options?: CallOptions,
  ): Promise<Selected<Shown<Types>, Fields, Populate>>;
  /** Creates one record. It refuses an array. */
  create(body: Body<Types>, options?: CallOptions): Promise<Shown<Types> | undefined>;
  /** Creates several records. */
  createMany(
    bodies: readonly Body<Types>[],
    options?: CallOptions,
  ): Promise<Shown<Types>[] | undefined>;
  /** Changes the paths that the body holds, as a PATCH does. */
  update(id: RecordId, body: Body<Types>, options?: CallOptions): Promise<Shown<Types> | undefined>;
  /** Removes one record. */
  delete(id: RecordId, options?: CallOptions): Promise<Shown<Types> | undefined>;
}

type Offered<Operation> = Operation extends 'list' ? 'list' | 'all' | 'aggregate' : Operation;

type ResultOf<Types extends ResourceTypes, Result> = unknown extends Result
  ? unknown
  : Result extends OwnRecord
    ? Shown<Types> | undefined
    : // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- What a `run` with no `return` gives.
      Result extends void
      ? undefined
      : Json<Result>;

type ActionMethod<Types extends ResourceTypes, Action> = Action extends {
  on: infer On;
  input: infer Input;
  result: infer Result;
}
  ? (
      ...parameters: [
        ...(On extends 'collection' ? [] : [id: RecordId]),
        ...(undefined extends Input ? [input?: Input] : [input: Input]),
        options?: CallOptions,
      ]
    ) => Promise<ResultOf<Types, Result>>
  : never;

/** The offered operations and the actions of one resource. */
export type ResourceCalls<Types extends ResourceTypes> = Pick<
  Methods<Types>,
  Offered<Types['operations']> & keyof Methods<Types>
> & { [Name in keyof Types['actions']]: ActionMethod<Types, Types['actions'][Name]> };

/** What `api.as(context)` gives. */
export type LocalApi<Resources> = {
  [Name in keyof Resources]: Resources[Name] extends infer Types extends ResourceTypes
    ? ResourceCalls<Types>
    : never;
};
