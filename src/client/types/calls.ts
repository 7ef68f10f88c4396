/** The methods of a resource and their results, from what was declared. */

import type { Id } from '../conditions';
import type { OwnRecord, ResourceTypes, Settled } from './declared';
import type { Faceted, GroupQuery, Row } from './groups';
import type { ImportFile, ImportQuery, ImportResult } from './imports';
import type { Body, Json } from './json';
import type { Counted, Page, Rows } from './pages';
import type { ListQuery, Names, RecordQuery } from './queries';
import type { Shown } from './selection';
import type { Unhidden } from './view';

/** The last argument of every call. */
export interface CallOptions {
  /** Cancels a read. A write that has been sent goes on. */
  signal?: AbortSignal | undefined;
  /** The ETag that the record must still have. */
  ifMatch?: string | undefined;
}

export type RecordId = string | number | Id;

/** What TanStack Query's `useQuery` and `fetchQuery` take. */
export interface QueryOptions<Result> {
  queryKey: readonly unknown[];
  queryFn: (context?: { signal?: AbortSignal | undefined }) => Promise<Result>;
}

type BodyOf<All, Types extends ResourceTypes> = Body<Unhidden<All, Types>, Types['writable']>;

type PageOf<All, Types extends ResourceTypes, Fields, Populate, Facets, Summary> = Page<
  Shown<All, Types, Fields, Populate>
> &
  Counted<Types['count']> &
  Faceted<All, Types, Facets> &
  (Summary extends undefined | readonly []
    ? { summary?: undefined }
    : { summary: Row<All, Types, undefined, Summary> });

/** A write gives nothing where the caller may not get the record. */
interface Methods<All, Types extends ResourceTypes> {
  /**
   * One page of the matches.
   *
   * @example
   * const { data, total } = await client.tickets.list({ where: { open: true }, sort: ['-due'] });
   */
  list<
    const Fields extends Names = undefined,
    const Populate extends Names = undefined,
    const Sort extends Names = undefined,
    const Facets extends Names = undefined,
    const Summary extends Names = undefined,
  >(
    query?: ListQuery<All, Types, Fields, Populate, Sort, Facets, Summary>,
    options?: CallOptions,
  ): Promise<Settled<PageOf<All, Types, Fields, Populate, Facets, Summary>, Fields>>;
  /** `list` for TanStack Query: `useQuery(client.tickets.listOptions(query))`. */
  listOptions<
    const Fields extends Names = undefined,
    const Populate extends Names = undefined,
    const Sort extends Names = undefined,
    const Facets extends Names = undefined,
    const Summary extends Names = undefined,
  >(
    query?: ListQuery<All, Types, Fields, Populate, Sort, Facets, Summary>,
  ): QueryOptions<Settled<PageOf<All, Types, Fields, Populate, Facets, Summary>, Fields>>;
  /**
   * The page of `list`, and then the whole page again after each change. It reconnects by itself,
   * rejects with a refusal, and ends at its `signal`.
   *
   * @example
   * for await (const page of client.tickets.watch({ where: { open: true } }, { signal })) show(page);
   */
  watch<
    const Fields extends Names = undefined,
    const Populate extends Names = undefined,
    const Sort extends Names = undefined,
    const Facets extends Names = undefined,
    const Summary extends Names = undefined,
  >(
    query?: ListQuery<All, Types, Fields, Populate, Sort, Facets, Summary>,
    options?: Pick<CallOptions, 'signal'>,
  ): AsyncIterableIterator<Settled<PageOf<All, Types, Fields, Populate, Facets, Summary>, Fields>>;
  /**
   * Every match, read a page at a time.
   *
   * @example
   * for await (const ticket of client.tickets.all({ where: { open: true } })) show(ticket);
   */
  all<
    const Fields extends Names = undefined,
    const Populate extends Names = undefined,
    const Sort extends Names = undefined,
  >(
    query?: ListQuery<All, Types, Fields, Populate, Sort, undefined, undefined>,
    options?: CallOptions,
  ): AsyncIterableIterator<Settled<Shown<All, Types, Fields, Populate>, Fields>>;
  /**
   * Counts and sums by group, for a resource with `groups: true`.
   *
   * @example
   * const { data } = await client.tickets.aggregate({ groupBy: ['status'] });
   */
  aggregate<const Keys extends Names = undefined, const Calls extends Names = undefined>(
    query: GroupQuery<All, Types, Keys, Calls>,
    options?: CallOptions,
  ): Promise<Settled<Rows<Row<All, Types, Keys, Calls>> & Counted<Types['count']>, Keys>>;
  /**
   * One record, by its id.
   *
   * @example
   * const ticket = await client.tickets.get(id, { populate: ['project'] });
   */
  get<const Fields extends Names = undefined, const Populate extends Names = undefined>(
    id: RecordId,
    query?: RecordQuery<All, Types, Fields, Populate>,
    options?: CallOptions,
  ): Promise<Settled<Shown<All, Types, Fields, Populate>, Fields>>;
  /** `get` for TanStack Query: `useQuery(client.tickets.getOptions(id))`. */
  getOptions<const Fields extends Names = undefined, const Populate extends Names = undefined>(
    id: RecordId,
    query?: RecordQuery<All, Types, Fields, Populate>,
  ): QueryOptions<Settled<Shown<All, Types, Fields, Populate>, Fields>>;
  /**
   * Creates one record. It refuses an array.
   *
   * @example
   * const ticket = await client.tickets.create({ title: 'Printer jams' });
   */
  create(body: BodyOf<All, Types>, options?: CallOptions): Promise<Shown<All, Types> | undefined>;
  /**
   * Creates several records.
   *
   * @example
   * await client.tickets.createMany([{ title: 'Printer jams' }, { title: 'No toner' }]);
   */
  createMany(
    bodies: readonly BodyOf<All, Types>[],
    options?: CallOptions,
  ): Promise<Shown<All, Types>[] | undefined>;
  /**
   * Changes the paths that the body holds, as a PATCH does.
   *
   * @example
   * await client.tickets.update(id, { open: false });
   */
  update(
    id: RecordId,
    body: BodyOf<All, Types>,
    options?: CallOptions,
  ): Promise<Shown<All, Types> | undefined>;
  /**
   * Removes one record.
   *
   * @example
   * await client.tickets.delete(id);
   */
  delete(id: RecordId, options?: CallOptions): Promise<Shown<All, Types> | undefined>;
  /**
   * Creates or updates a record for each row of a CSV file.
   *
   * @example
   * const { created, updated } = await client.tickets.import(file, { match: 'number' });
   */
  import(file: ImportFile, params?: ImportQuery, options?: CallOptions): Promise<ImportResult>;
}

/** The methods that an operation brings besides its namesake. */
interface Companions {
  list: 'all' | 'aggregate' | 'listOptions';
  get: 'getOptions';
}

type Offered<Operation> = Operation | Companions[Operation & keyof Companions];

type ResultOf<All, Types extends ResourceTypes, Result> = unknown extends Result
  ? unknown
  : Result extends OwnRecord
    ? Shown<All, Types> | undefined
    : // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- What a `run` with no `return` gives.
      Result extends void
      ? undefined
      : Json<Result>;

type ActionMethod<All, Types extends ResourceTypes, Action> = Action extends {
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
    ) => Promise<ResultOf<All, Types, Result>>
  : never;

/** The offered operations and the actions of one resource. */
export type ResourceCalls<All, Types> = Types extends ResourceTypes
  ? Pick<
      Methods<All, Types>,
      Exclude<Offered<Types['operations']>, keyof Types['actions']> & keyof Methods<All, Types>
    > & { [Name in keyof Types['actions']]: ActionMethod<All, Types, Types['actions'][Name]> }
  : never;

/** What `api.as(context)` gives. */
export type LocalApi<Resources> = {
  [Name in keyof Resources]: ResourceCalls<Resources, Resources[Name]>;
};
