// Node finds no named exports on a CommonJS function, so they are listed here.
import apiQuery from './index.js';

export { apiQuery, apiQuery as default };
export { ApiQueryError } from './errors.js';
export type {
  ApiPage,
  UncountedApiPage,
  ApiAggregate,
  UncountedApiAggregate,
  ApiExplanation,
  ApiExplainOptions,
  ApiImportOptions,
  ImportProgress,
  ImportResult,
  FacetValue,
  IgnoredParam,
  ApiQueryErrorCode,
  ApiQueryInput,
  ApiQueryIssue,
  ApiQueryOptions,
  ApiQueryParams,
  OptionsFor,
  ReferenceOptions,
  Clause,
  Condition,
  Limits,
  Reader,
  ReaderContext,
  ReaderParam,
  ReaderRequest,
  Value,
} from './index.js';
