import type { ApiQueryErrorCode } from '../errors';
import type { Limits } from '../limits';
import type { Value } from '../ir/value';
import type { OperatorSpelling, ReaderOperator } from '../operators/table';

/** One name and one value of a query string. A repeated name gives one each. */
export interface Param {
  /** With its brackets, as in `age[gte]`, but for a final `[]` or `[0]`. */
  key: string;
  value: string;
  /** What a hand-built object held, where text cannot say it. */
  held?: 'null' | 'empty list';
}

/** A condition on one path. Inside `some`, the path starts at the element; `''` is the element. */
export interface Condition {
  type: 'condition';
  /** The parameter to name in an error. */
  param: string;
  path: string;
  operator: OperatorSpelling | ReaderOperator;
  values: Value[];
  /** Skip it if the path is unknown, since the parameter may belong to the app. */
  optional?: boolean;
}

/** `not` negates its clauses taken together. */
export interface LogicalClause {
  type: 'and' | 'or' | 'not';
  param?: string;
  of: Clause[];
  /** The client wrote no group here, so it does not count towards `limits.groupDepth`. */
  implicit?: boolean;
}

/** One element of the array at `path` meets all the clauses. */
export interface Some {
  type: 'some';
  param: string;
  path: string;
  of: Clause[];
}

/** Words to find as the `search` option says. */
export interface Search {
  type: 'search';
  param: string;
  text: string;
  /** For the text index, in place of its default. */
  language?: string;
}

export type Clause = Condition | LogicalClause | Some | Search;

/** Text, and the parameter that it came from. */
export interface RawParam {
  param: string;
  text: string;
}

export type SortModifier = 'nullsfirst' | 'nullslast' | 'declared';

export interface SortRequest {
  param: string;
  path: string;
  descending: boolean;
  /** Words after a colon, as in `rank:nullslast`. */
  modifiers?: SortModifier[];
}

export interface FieldRequest {
  param: string;
  path: string;
  exclude: boolean;
  /** It selects only inside the populated document that holds it, and leaves the rest whole. */
  local?: boolean;
  /** MongoDB's `$slice`. As there, it leaves the other paths as they are. */
  slice?: Value[];
  /** MongoDB's `$elemMatch`: only the first element that meets this. */
  firstMatch?: Some;
}

/** A path to group by, as in `born` or `born:month`. */
export interface GroupRequest {
  param: string;
  path: string;
  bucket?: string;
  /** Add the empty buckets. */
  fill?: boolean;
}

/** A function of each group, as in `count` or `avg(age)`. */
export interface FunctionRequest {
  param: string;
  name: string;
  path?: string;
  /** The key for its result, as in `total:sum(bounty)`. */
  as?: string;
}

/** A condition on the rows of a grouping. It is read once their names and types are known. */
export interface HavingRequest extends RawParam, Pick<Param, 'held'> {
  /** From a reader that has read the condition itself. Its paths are the names in a row. */
  clause?: Clause;
}

/** What a client asks for, in text only: nothing here has been checked or cast. */
export interface QueryAst {
  /** All must hold. */
  where: Clause[];
  /**
   * Read conditions as MongoDB would: a bare date is the instant of midnight UTC, not a period,
   * and each bound on an array may be met by another element.
   */
  mongoMeaning?: boolean;
  sort?: SortRequest[];
  page?: RawParam;
  perPage?: RawParam;
  skip?: RawParam;
  cursor?: RawParam;
  fields?: FieldRequest[];
  populate?: RawParam[];
  facets?: GroupRequest[];
  groupBy?: GroupRequest[];
  aggregate?: FunctionRequest[];
  having?: HavingRequest[];
  summary?: FunctionRequest[];
  /** arrest's parameters for CSV: the columns, their headings, and `key=value` settings. */
  csvFields?: RawParam;
  csvNames?: RawParam;
  csvOptions?: RawParam;
}

/** What a visible path holds: `text` includes Mixed, a `parent` holds other paths. */
export type PathType = 'text' | 'value' | 'parent';

/** What a reader may ask of the call. */
export interface ReaderContext {
  /** Undefined for a path that is unknown or hidden. */
  typeOf(path: string): PathType | undefined;
  /** Whether a visible path is a reference or a virtual populate. */
  isReference(path: string): boolean;
  readonly limits: Readonly<Limits>;
  /** The `names` option. */
  readonly names: Readonly<Record<string, string | false | undefined>> | undefined;
  /** False where the options leave a control off, or give its name to the app. */
  offers(control: string, name: string): boolean;
  /** Records a fault. Reading goes on, and the request is refused at the end. */
  report(code: ApiQueryErrorCode, param: string, message: string, hint?: string): void;
  /** Runs `read`, and records an `ApiQueryError` that it throws. */
  attempt(param: string, read: () => void): void;
}

/**
 * A URL syntax of your own, for the `syntax` option. What it returns is checked and cast like any
 * other request.
 *
 * @example
 * const reader: Reader = (params) => ({
 *   where: params.map(({ key, value }) => (
 *     { type: 'condition', param: key, path: key, operator: 'exact', values: value.split('|') }
 *   )),
 * });
 */
export type Reader = (params: readonly Param[], context: ReaderContext) => QueryAst;
