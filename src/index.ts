import { ApiQueryError as ErrorClass } from './errors';
import type * as errors from './errors';
import type * as limits from './limits';
import './model-types';
import { install } from './plugin';
import type * as options from './policy/options';
import type * as typed from './policy/typed-options';
import type * as aggregate from './execute/aggregate';
import type * as explain from './execute/explain';
import type * as stray from './plan/stray-params';
import type * as facets from './execute/facets';
import type * as page from './execute/page';
import type * as imports from './import/run';
import type * as value from './ir/value';
import type * as request from './syntax/ast';
import type * as statics from './statics';
import type * as params from './syntax/params';

/**
 * The Mongoose plugin: gives a model `apiQuery` and its sibling statics.
 *
 * @example
 * monsterSchema.plugin(apiQuery, { hidden: ['email'] });
 * const monsters = await Monster.apiQuery(req.query).lean();
 */
function apiQuery(schema: options.AnySchema, options?: options.ApiQueryOptions): void {
  install(schema, options, apiQuery);
}

apiQuery.apiQuery = apiQuery;
apiQuery.default = apiQuery;
apiQuery.ApiQueryError = ErrorClass;

declare namespace apiQuery {
  type ApiPage<Doc> = page.ApiPage<Doc>;
  type UncountedApiPage<Doc> = page.UncountedApiPage<Doc>;
  type ApiAggregate<Row = Record<string, unknown>> = aggregate.ApiAggregate<Row>;
  type UncountedApiAggregate<Row = Record<string, unknown>> = aggregate.UncountedApiAggregate<Row>;
  type ApiExplanation = explain.ApiExplanation;
  type ApiExplainOptions = statics.ApiExplainOptions;
  type ApiImportOptions = statics.ApiImportOptions;
  type ImportProgress = imports.ImportProgress;
  type ImportResult = imports.ImportResult;
  type IgnoredParam = stray.IgnoredParam;
  type FacetValue = facets.FacetValue;
  type ApiQueryError = ErrorClass;
  type ApiQueryErrorCode = errors.ApiQueryErrorCode;
  type ApiQueryIssue = errors.ApiQueryIssue;
  type ApiQueryInput = params.ApiQueryInput;
  type ApiQueryOptions = options.ApiQueryOptions;
  type OptionsFor<T> = typed.OptionsFor<T>;
  type ReferenceOptions = options.ReferenceOptions;
  type ApiQueryParams = statics.ApiQueryParams;
  type Limits = limits.Limits;
  type Reader = request.Reader;
  type ReaderContext = request.ReaderContext;
  type ReaderParam = request.Param;
  type ReaderRequest = request.QueryAst;
  type Clause = request.Clause;
  type Condition = request.Condition;
  type Value = value.Value;
}

export = apiQuery;
