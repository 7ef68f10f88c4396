import type { QueryWithHelpers, Require_id } from 'mongoose';
import type { ApiQueryOptions } from './policy/options';
import type { ApiAggregate, UncountedApiAggregate } from './execute/aggregate';
import type { ApiExplanation } from './execute/explain';
import type { ApiPage, UncountedApiPage } from './execute/page';
import type { ImportResult } from './import/run';
import type { ImportFile } from './resource/imports';
import type { ApiExplainOptions, ApiImportOptions, ApiQueryParams } from './statics';
import type { ApiQueryInput } from './syntax/params';

/** Options whose `lean` is known to be on. */
export type LeanApiQueryOptions = ApiQueryOptions & {
  lean: true | Readonly<Record<string, unknown>>;
};

type ApiQueryCallback<Doc> = (error: Error | null, documents: Doc[]) => void;

// Inside this block, a type that Mongoose exports wins over one of the same name above.
declare module 'mongoose' {
  // The parameters must be named as Mongoose names them, used or not.
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  interface Model<TRawDocType, TQueryHelpers, TInstanceMethods, TVirtuals, THydratedDocumentType> {
    /**
     * Reads URL parameters into an unexecuted Query. Bad input throws `ApiQueryError` at once.
     *
     * @example
     * const monsters = await Monster.apiQuery('age={gte}30&sort_by=name', { lean: true });
     */
    apiQuery(
      params: ApiQueryInput,
      options: LeanApiQueryOptions,
    ): QueryWithHelpers<
      Require_id<TRawDocType>[],
      THydratedDocumentType,
      TQueryHelpers,
      Require_id<TRawDocType>
    >;
    /**
     * Runs the query and calls back once, never synchronously. Bad input arrives as the error.
     *
     * @example
     * Monster.apiQuery(req.query, (error, monsters) => (error ? next(error) : res.json(monsters)));
     */
    apiQuery(params: ApiQueryInput, callback: ApiQueryCallback<THydratedDocumentType>): void;
    apiQuery(
      params: ApiQueryInput,
      options: LeanApiQueryOptions,
      callback: ApiQueryCallback<Require_id<TRawDocType>>,
    ): void;
    apiQuery(
      params: ApiQueryInput,
      options: ApiQueryOptions | undefined,
      callback: ApiQueryCallback<THydratedDocumentType>,
    ): void;
    /**
     * Reads URL parameters into an unexecuted Query. Bad input throws `ApiQueryError` at once.
     *
     * @example
     * const monsters = await Monster.apiQuery(req.query).lean();
     */
    apiQuery(
      params?: ApiQueryInput,
      options?: ApiQueryOptions,
    ): QueryWithHelpers<
      THydratedDocumentType[],
      THydratedDocumentType,
      TQueryHelpers,
      Require_id<TRawDocType>
    >;

    /**
     * One page of documents with its total and cursors. Bad input rejects with `ApiQueryError`.
     *
     * @example
     * const { data, total, next } = await Monster.apiPage(req.query, { lean: true });
     */
    apiPage(
      params: ApiQueryInput,
      options: LeanApiQueryOptions & { count: false },
    ): Promise<UncountedApiPage<Require_id<TRawDocType>>>;
    apiPage(
      params: ApiQueryInput,
      options: LeanApiQueryOptions,
    ): Promise<ApiPage<Require_id<TRawDocType>>>;
    apiPage(
      params: ApiQueryInput,
      options: ApiQueryOptions & { count: false },
    ): Promise<UncountedApiPage<THydratedDocumentType>>;
    /**
     * One page of documents with its total and cursors. Bad input rejects with `ApiQueryError`.
     *
     * @example
     * const { data, total, next } = await Monster.apiPage(req.query);
     */
    apiPage(
      params?: ApiQueryInput,
      options?: ApiQueryOptions,
    ): Promise<ApiPage<THydratedDocumentType>>;

    /**
     * Counts and sums by group, or a page of your own `pipeline`. Name the type of a row if you
     * know it. Bad input rejects with `ApiQueryError`.
     *
     * @example
     * const { data } = await Monster.apiAggregate('group_by=born:month&aggregate=count,avg(age)');
     */
    apiAggregate<Row = Record<string, unknown>>(
      params: ApiQueryInput,
      options: ApiQueryOptions & { count: false },
    ): Promise<UncountedApiAggregate<Row>>;
    /**
     * Counts and sums by group, or a page of your own `pipeline`, with the total of the rows.
     *
     * @example
     * const { data, total } = await Monster.apiAggregate<{ status: string; count: number }>('group_by=status');
     */
    apiAggregate<Row = Record<string, unknown>>(
      params?: ApiQueryInput,
      options?: ApiQueryOptions,
    ): Promise<ApiAggregate<Row>>;

    /**
     * Runs a request of `apiQuery`, `apiPage` or `apiAggregate`: what was sent, and what it cost.
     *
     * @example
     * const { index, suggestedIndex } = await Monster.apiExplain('status=escaped&sort_by=-born');
     */
    apiExplain(params?: ApiQueryInput, options?: ApiExplainOptions): Promise<ApiExplanation>;

    /**
     * One record by its id, with `fields` and `populate`. An unknown, malformed or out-of-scope id rejects with a 404.
     *
     * @example
     * const monster = await Monster.apiGet(req.params.id, req.query, { scope: { keeper: req.user.id } });
     */
    apiGet(
      id: unknown,
      params: ApiQueryInput,
      options: LeanApiQueryOptions,
    ): Promise<Require_id<TRawDocType>>;
    apiGet(
      id: unknown,
      params?: ApiQueryInput,
      options?: ApiQueryOptions,
    ): Promise<THydratedDocumentType>;

    /**
     * Creates a record, or from an array, all or none of several. It needs the option `writable`.
     *
     * @example
     * const monster = await Monster.apiCreate(req.body, { writable: ['name'], set: { keeper: req.user.id } });
     */
    apiCreate<Body>(
      body: Body,
      options?: ApiQueryOptions,
    ): Promise<
      unknown extends Body
        ? THydratedDocumentType
        : Body extends readonly unknown[]
          ? THydratedDocumentType[]
          : THydratedDocumentType
    >;

    /**
     * Changes a record by a merge patch, or by an array of JSON Patch operations. It needs the option `writable`.
     *
     * @example
     * const monster = await Monster.apiUpdate(req.params.id, { lair: { city: 'Oslo' } }, { writable: ['lair'] });
     */
    apiUpdate(
      id: unknown,
      body: unknown,
      options?: ApiQueryOptions,
    ): Promise<THydratedDocumentType>;

    /**
     * Removes a record, and gives it as it was.
     *
     * @example
     * await Monster.apiDelete(req.params.id, { scope: { keeper: req.user.id } });
     */
    apiDelete(id: unknown, options?: ApiQueryOptions): Promise<THydratedDocumentType>;

    /**
     * Creates or updates a record for each row of a CSV file. It needs the option `writable`, and the
     * package `csv-parse`. A fault in any row rejects with a 422, and nothing is stored.
     *
     * @example
     * const { created, updated } = await Monster.apiImport(bytes, { match: 'name' }, { writable: ['name', 'age'] });
     */
    apiImport(
      file: ImportFile,
      params?: ApiQueryInput,
      options?: ApiImportOptions,
    ): Promise<ImportResult>;

    /**
     * The filter, sort and page of a request, for a query of your own.
     *
     * @example
     * const monsters = await Monster.find(Monster.apiQueryParams(req.query).searchParams).limit(5);
     */
    apiQueryParams(params?: ApiQueryInput, options?: ApiQueryOptions): ApiQueryParams;
  }
}
